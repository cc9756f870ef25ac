"""The inverse question: what field gives this R?"""

import math
import warnings
from functools import cache

import astropy.units as u
from scipy.optimize import brentq

from .. import validate
from ..errors import AccuracyWarning
from ..problem import RANGE, Problem
from ..progress import progress
from ..study import solve
from . import infrared, quantities
from .environment import Environment
from .grain import Grain
from .times import failures, problem_at, timescales, warn_of, warn_once

__all__ = ["UnreachableError", "field_for", "superparamagnetic_ceiling"]

_TOL = 1e-6
_STRONGEST = RANGE["delta_m"][1]


class UnreachableError(ValueError):
    """No field gives this R. `ceiling` is the R that an infinite field would give."""

    def __init__(self, message: str, ceiling: float = math.nan) -> None:
        super().__init__(message)
        self.ceiling = ceiling


def superparamagnetic_ceiling(grain: Grain, environment: Environment) -> float:
    """R as δm → ∞ (§4.2), which depends on a/b and Ts/Tg alone.

    Any field gives an R between 0 and this. It is positive for a cold oblate or a hot prolate
    grain, negative for the other two, and 0 for a sphere or at Ts = Tg.

    With `radiation` it depends on size too, since the infrared photons are a second, colder bath.
    """
    ceiling = _ceiling(grain, environment)
    infrared.warn_if_unsteady([grain], environment)
    return ceiling


def _ceiling(grain: Grain, environment: Environment) -> float:
    quantities.check_type("grain", grain, Grain)
    quantities.check_type("environment", environment, Environment)
    if environment.anisotropy:
        raise ValueError(
            "With a radiative torque, R has no ceiling set by the field, and depends on the "
            "grain's age. Give anisotropy=0, or use alignment_by_size with an age."
        )
    strongest = problem_at(grain, environment, _STRONGEST)
    if strongest.torques and grain.axis_ratio != 1:
        return solve(strongest, diffusion="full").R
    T = strongest.temperature_ratio
    if grain.axis_ratio == 1 or T == 1:
        return 0.0
    return solve(Problem(grain.axis_ratio, T, math.inf), "superparamagnetic").R


def field_for(
    R: float, grain: Grain, environment: Environment, *, diffusion: str | None = "full"
) -> u.Quantity:
    """The field at which the ``fokker-planck`` solver gives `R`, in microgauss.

    The environment's own field is ignored, and R = 0 gives no field.

    Raises
    ------
    UnreachableError
        If R is not between 0 and `superparamagnetic_ceiling`. ``diffusion="paper"`` leaves
        a small false R at zero field, and an R that lies within that is refused too.

    Examples
    --------
    >>> from dgkit.physical import DIFFUSE_CLOUD
    >>> grain = Grain(radius=0.1 * u.um, radius_kind="b", axis_ratio=0.5, temperature=20 * u.K)
    >>> print(f"{field_for(0.034, grain, DIFFUSE_CLOUD):.0f}")
    21 uG
    """
    R = validate.real("R", R, -0.5, 1)
    diffusion = "full" if diffusion is None else diffusion
    ceiling = _ceiling(grain, environment)
    infrared.warn_if_unsteady([grain], environment)

    @cache
    def alignment(delta_m: float) -> float:
        work.advance()
        return solve(problem_at(grain, environment, delta_m), tol=_TOL, diffusion=diffusion).R

    def refusal(reason: str) -> UnreachableError:
        return UnreachableError(
            f"No field gives R = {R:g}: {reason}. The superparamagnetic ceiling for a/b = "
            f"{grain.axis_ratio:g} and Ts/Tg = {grain.temperature / environment.temperature:.4g} "
            f"is R = {ceiling:.6g}.",
            ceiling,
        )

    with warn_once(stacklevel=2), progress("field_for", unit="field") as work:
        offset = alignment(0.0)
        if R == 0:
            return 0 * u.uG
        if ceiling == 0:
            raise refusal("a sphere, or a grain as warm as the gas, does not align")
        if R * ceiling < 0:
            sign = "positive" if ceiling > 0 else "negative"
            raise refusal(f"a field makes R {sign} for this shape and temperature")
        if abs(R) >= abs(ceiling) or alignment(_STRONGEST) / R < 1:
            raise refusal("R levels off before that, however strong the field")
        if offset / R >= 1:
            cure = "Use diffusion='full'" if diffusion == "paper" else "That is numerical error"
            raise refusal(f"the solver has R = {offset:.2g} with no field at all. {cure}")
        # Climb from zero, so as to bracket the weakest such field even where R is not monotonic.
        low, high = 0.0, 0.01
        while alignment(high) / R < 1:
            low, high = high, min(10 * high, _STRONGEST)
        delta_m = brentq(lambda x: alignment(x) - R, low, high, xtol=1e-14, rtol=1e-9)

    if abs(offset) > max(0.1 * abs(R), _TOL):
        warnings.warn(
            f"The paper's diffusion tensor gives a false R = {offset:.2g} with no field, which "
            f"biases the field for R = {R:g}. Use diffusion='full'.",
            AccuracyWarning,
            stacklevel=2,
        )
    elif min(abs(R), abs(ceiling - R)) < 10 * _TOL:
        warnings.warn(
            f"R = {R:g} is within {10 * _TOL:g} of 0 or of the ceiling, {ceiling:.6g}, so it "
            "fixes the field only roughly.",
            AccuracyWarning,
            stacklevel=2,
        )
    at_1_uG = timescales(grain, environment.replace(field=1 * u.uG)).delta_m
    field = math.sqrt(delta_m / at_1_uG) * u.uG  # δm ∝ B²
    failed = failures(timescales(grain, environment.replace(field=field)))
    warn_of(failed, f"at b = {grain.b:.3g} and B = {field:.3g}")
    return field
