"""What any solver may build on. The built-in ones have nothing more than this."""

from ...model import Coefficients
from .averaging import probing
from .averaging.averages import Averages
from .averaging.extent import Extent, find_extent
from .averaging.sampling import Sampler
from .cells import CellDistribution, Cells
from .hopping import Hopping
from .options import choose_tensor, flag_false_sign, short_of_tol, try_instead
from .quadrature import MOMENTS, Array, gauss_legendre, internal_grid, stretched_grid
from .scaling import Scales, paper_coefficients, paper_scales, shape_of
from .series import (
    Basis,
    Distribution,
    basis,
    error_from_changes,
    orthonormal_polynomials,
    series_moments,
)
from .survey import Survey, scales
from .threads import available_threads, check_stop, serial_blas

__all__ = [
    "MOMENTS",
    "Array",
    "Averages",
    "Basis",
    "CellDistribution",
    "Cells",
    "Coefficients",
    "Distribution",
    "Extent",
    "Hopping",
    "Sampler",
    "Scales",
    "Survey",
    "available_threads",
    "basis",
    "check_stop",
    "choose_tensor",
    "error_from_changes",
    "find_extent",
    "flag_false_sign",
    "gauss_legendre",
    "internal_grid",
    "orthonormal_polynomials",
    "paper_coefficients",
    "paper_scales",
    "probing",
    "scales",
    "serial_blas",
    "series_moments",
    "shape_of",
    "short_of_tol",
    "stretched_grid",
    "try_instead",
]
