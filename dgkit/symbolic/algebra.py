"""Rotations, averages and tidying, which several derivations share."""

from functools import cache
from typing import Any

import sympy as sp

from . import symbols
from .symbols import J_x, J_y, J_z, a_x, a_y, a_z, beta, phi, psi, theta

#: The unit vector along z, in whichever frame is in use.
Z_HAT = sp.ImmutableMatrix([0, 0, 1])
#: J in the inertial frame.
J_VECTOR = sp.ImmutableMatrix([J_x, J_y, J_z])
#: The symmetry axis in the inertial frame.
AXIS_VECTOR = sp.ImmutableMatrix([a_x, a_y, a_z])
#: Matrices whose columns are the axes of the first frame, seen from the second.
BODY_TO_J = sp.ImmutableMatrix(sp.rot_ccw_axis3(psi) * sp.rot_ccw_axis2(theta))
J_TO_INERTIAL = sp.ImmutableMatrix(sp.rot_ccw_axis3(phi) * sp.rot_ccw_axis2(beta))


def G(cos2: Any) -> Any:
    """The definition (2-8)."""
    return sp.Rational(3, 2) * (cos2 - sp.Rational(1, 3))


def in_our_symbols(expression: Any) -> Any:
    """Replace look-alikes of our symbols, which would never cancel against them."""
    ours = (s for s in expression.free_symbols if s.name in symbols.__all__)
    return expression.xreplace({s: getattr(symbols, s.name) for s in ours})


def _each(function: Any, expression: Any) -> Any:
    """Apply `function` to an expression, or to every entry of a matrix."""
    if isinstance(expression, sp.MatrixBase):
        return sp.ImmutableMatrix(expression.applyfunc(function))
    return function(expression)


@cache
def _mean_over_turn(cosines: int, sines: int) -> Any:
    return sp.integrate(sp.cos(phi) ** cosines * sp.sin(phi) ** sines, (phi, 0, 2 * sp.pi)) / (
        2 * sp.pi
    )


def average(expression: Any, angle: Any) -> Any:
    """The mean over a whole turn of `angle`, of a polynomial in its sine and cosine."""

    def mean(entry: Any) -> Any:
        terms = sp.Poly(entry, sp.cos(angle), sp.sin(angle), domain=sp.EXRAW).terms()
        return sp.expand(sum(factor * _mean_over_turn(*powers) for powers, factor in terms))

    return _each(mean, expression)


def in_sin_theta_cos_beta(expression: Any) -> Any:
    """Expand, and remove cos²θ and sin²β by Pythagoras, so that equal things look equal."""
    rules = {sp.cos(theta): 1 - sp.sin(theta) ** 2, sp.sin(beta): 1 - sp.cos(beta) ** 2}
    return _each(lambda entry: sp.expand(replace_squares(sp.expand(entry), rules)), expression)


def replace_squares(expression: Any, squares: dict[Any, Any]) -> Any:
    """Put ``squares[x]`` in place of x², in every whole power of x."""
    return expression.replace(
        lambda p: p.is_Pow and p.base in squares and p.exp.is_Integer and p.exp > 1,
        lambda p: squares[p.base] ** (p.exp // 2) * p.base ** (p.exp % 2),
    )


def averaged_over_spin(tensor: Any) -> Any:
    """A body-frame tensor, averaged over the grain's turn χ about its own axis."""
    spin = sp.rot_ccw_axis3(symbols.chi)
    return average(spin * tensor * spin.T, symbols.chi)


def tidy(expression: Any, *variables: Any) -> Any:
    """Take out common factors, and gather what is left by powers of `variables`."""

    def gather(entry: Any) -> Any:
        number, factors = sp.factor(entry).as_coeff_Mul()
        parts = list(sp.Mul.make_args(factors))
        # The longest sum takes the number: 1 − γ/2 reads better than −(γ − 2)/2.
        sums = [part for part in parts if part.is_Add and part.has(*variables)]
        if not sums:
            return number * factors
        longest = max(sums, key=lambda part: (len(part.args), sp.default_sort_key(part)))
        parts.remove(longest)
        return sp.Mul(*parts) * sp.collect(sp.expand(number * longest), variables)

    return _each(gather, expression)


def scaled(factor: Any, matrix: Any) -> Any:
    """`matrix` for display, with `factor` standing in front of it."""
    return sp.MatMul(factor, sp.ImmutableMatrix(matrix), evaluate=False)
