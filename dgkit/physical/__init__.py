"""Real grains in real gas: astropy quantities in, alignment and polarization out."""

from .aligned import aligned_cross_sections
from .ecsv import SizeTable, read_ecsv, write_ecsv
from .environment import DENSE_CORE, DIFFUSE_CLOUD, MOLECULAR_CLOUD, Environment
from .grain import Grain
from .inverse import UnreachableError, field_for, superparamagnetic_ceiling
from .material import Material, read_material
from .optics import (
    GrainCrossSections,
    SkyCrossSections,
    cross_sections,
    depolarization_factors,
    emission_polarization,
    extinction_polarization,
    small_particle_cross_sections,
)
from .sizes import MRN, SizeDistribution, alignment_by_size, size_averaged_R
from .spectrum import polarization_spectrum
from .stars import STANDARD_STARS, SerkowskiFit, fit_serkowski, read_star, serkowski, standard_star
from .times import Timescales, timescales, to_problem

__all__ = [
    "DENSE_CORE",
    "DIFFUSE_CLOUD",
    "MOLECULAR_CLOUD",
    "MRN",
    "STANDARD_STARS",
    "Environment",
    "Grain",
    "GrainCrossSections",
    "Material",
    "SerkowskiFit",
    "SizeDistribution",
    "SizeTable",
    "SkyCrossSections",
    "Timescales",
    "UnreachableError",
    "aligned_cross_sections",
    "alignment_by_size",
    "cross_sections",
    "depolarization_factors",
    "emission_polarization",
    "extinction_polarization",
    "field_for",
    "fit_serkowski",
    "polarization_spectrum",
    "read_ecsv",
    "read_material",
    "read_star",
    "serkowski",
    "size_averaged_R",
    "small_particle_cross_sections",
    "standard_star",
    "superparamagnetic_ceiling",
    "timescales",
    "to_problem",
    "write_ecsv",
]
