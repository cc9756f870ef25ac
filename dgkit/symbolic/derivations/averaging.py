"""Any torque, averaged over the fast angles as §3.3 averages the gas and the field."""

import zlib
from itertools import combinations_with_replacement
from typing import Any

import sympy as sp

from ...errors import PhysicsError
from ...problem import Problem, check_problem
from ...torque_checks import checked_torques
from ...torques import Torque
from .. import algebra
from ..algebra import AXIS_VECTOR, BODY_TO_J, J_TO_INERTIAL, J_VECTOR, Z_HAT, scaled
from ..printing import MEANS, latex, symbol
from ..steps import Derivation, Notes
from ..symbols import J, beta, phi, psi, sigma, theta
from ..tracing import traced

MEANS[sigma] = sp.sin(theta) ** 2  # `_mean` adds the others as it meets them

_COS = sp.Dummy("cos", positive=True)  # |cos θ|
_LOCAL = {"perp": r"\perp", "phi": r"\phi", "z": "z"}
_LINE = 230  # characters of LaTeX that fit across a notebook


def average(torque: Torque | list[Torque], problem: Problem | None = None) -> Derivation:
    """Average a torque written in plain arithmetic over ψ, φ and θ.

    The results ``A_perp``, ``A_z``, ``B_perp``, ``B_phi``, ``B_z`` and ``B_perp_z`` are what it
    adds to the drift and diffusion of J, along the directions in which J⊥, φ and Jz grow.

    Parameters
    ----------
    torque
        A `dgkit.Torque`, or a list of them to add up. Its parameters may be sympy symbols.
    problem
        Numbers to use in place of the symbols h, T and δm.

    Examples
    --------
    >>> from dgkit.torques import Pinwheel
    >>> average(Pinwheel(sp.Symbol("s")))["A_z"]
    s*mean_abs_cos*cos(beta)
    """
    if not (torques := checked_torques(torque)):
        raise ValueError("There is no torque to average.")
    if problem is not None:
        check_problem(problem)
    A, B = (
        sum((traced(each, part, problem) for each in torques), sp.zeros(3, columns))
        for part, columns in (("mean", 1), ("diffusion", 3))
    )
    names = " + ".join(type(each).__name__ for each in torques)
    if (B - B.T).applyfunc(sp.simplify) != sp.zeros(3):
        raise PhysicsError(f"The diffusion of {names} must be a symmetric tensor.")
    if clash := (A.free_symbols | B.free_symbols) & {J, theta, psi, beta, phi, sigma}:
        raise ValueError(f"Rename {min(map(str, clash))} in {names}: the averages use that symbol.")
    notes = Notes(f"The average of {names}".replace("_", " "))

    notes.step(
        "fixed axis",
        "At one instant, with the symmetry axis $â$ held still, this is the mean torque $A$ and "
        "the diffusion $B$. The field is along $z$.",
    )
    notes.write("mean", r"\mathbf{A}", A, shown=_compact(_abbreviated(A)))
    notes.write("diffusion", "B", B, shown=_compact(_abbreviated(B)))

    notes.step(
        "J frame",
        "The rotation $V$ takes the third axis to $J$, which is tilted by $β$ from the field and "
        "has turned through $φ$ about it. In that frame the symmetry axis is tilted by $θ$ and has "
        "precessed through $ψ$.",
    )
    V = notes.write("J_to_inertial", "V", J_TO_INERTIAL)
    axis = notes.write("axis_J", r"\hat{\mathbf{a}}^J", BODY_TO_J * Z_HAT)
    place = dict(zip([*J_VECTOR, *AXIS_VECTOR], [*(J * V * Z_HAT), *(V * axis)], strict=True))
    A, B = (x.xreplace(place).applyfunc(_inside_out) for x in (A, B))
    A, B = (x.applyfunc(_reduced) for x in (V.T * A, V.T * B * V))
    V_, A_, B_ = (sp.MatrixSymbol(*x) for x in (("V", 3, 3), ("A", 3, 1), ("B", 3, 3)))
    for name, value, rule in (("A", A, V_.T * A_), ("B", B, V_.T * B_ * V_)):
        short = _compact(value) if sp.count_ops(value) < 400 else rule
        notes.write(f"{name}_J", f"{name}^J", value, shown=short if _fits(short) else rule)

    notes.step(
        "average over psi",
        "The axis precesses about $J$ far faster than anything else changes, so only the mean over "
        "$ψ$ acts. Index 3 is along $J$, and components that are not shown vanish.",
    )
    A, B = (_over(x, psi, names) for x in (A, B))
    _write_parts(notes, A, B, {str(i): str(i) for i in (1, 2, 3)}, "psi", r"\psi")

    notes.step(
        "average over phi",
        "Larmor precession is fast too. Take components along the directions in which $J⊥$, $φ$ "
        "and $J_z$ grow. These turn with $J$, so the average keeps all that matters.",
    )
    tilt = V.subs(phi, 0)
    A, B = (_over(x, phi, names) for x in (tilt * A, tilt * B * tilt.T))
    _write_parts(notes, A, B, _LOCAL, "phi", r"\psi\phi")

    notes.step(
        "average over theta",
        "Barnett relaxation spreads $θ$ over $f_int$, in which $σ = ⟨sin²θ⟩$. It weighs both ends "
        "of the axis alike, so whatever is odd in $cos θ$ drops out. What is left adds to the "
        "coefficients of (3-8).",
    )
    for name, left, value in (
        ("A_perp", r"\bar{A}_\perp", A[0]),
        ("A_z", r"\bar{A}_z", A[2]),
        ("B_perp", r"\bar{B}_{\perp\perp}", B[0, 0]),
        ("B_phi", r"\bar{B}_{\phi\phi}", B[1, 1]),
        ("B_z", r"\bar{B}_{zz}", B[2, 2]),
        ("B_perp_z", r"\bar{B}_{\perp z}", B[0, 2]),
    ):
        notes.write(name, left, _neat(_over_theta(value)))
    return notes.done()


def _reduced(expression: Any) -> Any:
    """Expand, and use Pythagoras to leave no square of sin ψ, sin φ, cos θ or sin β."""
    pairs = [(sp.sin(x), sp.cos(x)) for x in (psi, phi, beta)] + [(sp.cos(theta), sp.sin(theta))]
    # sympy's polynomial rings do this far faster than its expressions. The order of the
    # generators decides which of each pair is eliminated.
    leading, others = sp.flatten(pairs), sorted(_factors(expression), key=sp.default_sort_key)
    ring, *trig = sp.ring([*leading, *(x for x in others if x not in leading)], sp.QQ)
    rules = [x**2 + y**2 - 1 for x, y in zip(trig[:8:2], trig[1:8:2], strict=True)]
    return ring.from_expr(expression).rem(rules).as_expr()


def _factors(expression: Any) -> set[Any]:
    """The things in which `expression` is a polynomial with rational coefficients."""
    if expression.is_Add or expression.is_Mul:
        return set().union(*map(_factors, expression.args))
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
        return _factors(expression.base)
    return set() if expression.is_Rational else {expression}


def _inside_out(expression: Any) -> Any:
    """Reduce what is under each root or function, so that |J|, J·â and Jz lose ψ and φ."""

    def reduce(part: Any) -> Any:
        if part.is_Pow:
            base = sp.factor_terms(_reduced(part.base))
            return base.subs(1 - sp.cos(beta) ** 2, _COS**2) ** part.exp
        return part.func(*map(_reduced, part.args))

    def wanted(part: Any) -> bool:
        root = part.is_Pow and not (part.exp.is_Integer and part.exp > 0)
        return (root or part.is_Function or isinstance(part, sp.Max | sp.Min)) and part.has(
            psi, phi
        )

    return expression.replace(wanted, reduce).subs(_COS, sp.sin(beta))  # never negative


def _over(matrix: Any, angle: Any, names: str) -> Any:
    try:
        return algebra.in_sin_theta_cos_beta(algebra.average(matrix, angle))
    except sp.PolynomialError:
        raise ValueError(
            f"The average of {names} over {angle} has no closed form here. Roots, quotients and "
            "functions may hold |J|, J_z and J·axis, but the other components only as powers. "
            "dgkit.solve averages it numerically."
        ) from None


def _over_theta(expression: Any) -> Any:
    sine = sp.sqrt(1 - _COS**2)
    ends = (expression.subs({sp.cos(theta): x, sp.sin(theta): sine}) for x in (_COS, -_COS))
    terms = (term.as_independent(_COS) for term in sp.Add.make_args(sp.expand(sum(ends) / 2)))
    return sp.expand(sum(factor * _mean(rest) for factor, rest in terms))


def _mean(of: Any) -> Any:
    """A symbol for the mean over f_int of a function of |cos θ|."""
    base, power = of.as_base_exp()
    if not of.has(_COS) or of == _COS**2:
        return of.subs(_COS**2, 1 - sigma)
    of = of.subs(_COS, sp.Abs(sp.cos(theta)))
    if base == _COS and power.is_Integer and power > 0:
        name = f"mean_{'abs_' * int(power % 2)}cos{power if power > 1 else ''}"
    else:
        name = f"mean_{zlib.crc32(str(of).encode()):08x}"
    return symbol(name, rf"\left\langle {latex(of)} \right\rangle", mean_of=of)


def _neat(expression: Any) -> Any:
    """The shorter of the forms in cos β and in sin β, with its common factors outside."""
    in_sine = algebra.replace_squares(expression, {sp.cos(beta): 1 - sp.sin(beta) ** 2})
    gather = sigma, sp.sin(theta), sp.cos(theta), sp.sin(beta), sp.cos(beta)
    forms = [algebra.tidy(sp.expand(x), *gather) for x in (expression, in_sine)]

    def by_beta(part: Any) -> Any:
        return min(sp.factor(part), sp.collect(part, gather[3:], sp.factor), key=sp.count_ops)

    forms += [sp.factor_terms(sp.collect(sp.expand(x), gather[:2], by_beta)) for x in forms]
    return min(forms, key=sp.count_ops)


def _fits(expression: Any) -> bool:
    return all(len(row) < _LINE for row in latex(expression).split(r"\\"))


def _abbreviated(matrix: Any) -> Any:
    """For display: with J·â, J² and |â| = 1 wherever they shorten a sum."""
    along = symbol("J_along_axis", r"(\mathbf{J} \cdot \hat{\mathbf{a}})")
    a, variables = AXIS_VECTOR, [*J_VECTOR, *AXIS_VECTOR]
    rules = [J_VECTOR.dot(a) - along, a.dot(a) - 1, J_VECTOR.dot(J_VECTOR) - J**2]

    def shorter(total: Any) -> Any:
        if not total.is_polynomial(*variables):
            return total
        return min(total, sp.factor(sp.reduced(total, rules, *variables)[1]), key=sp.count_ops)

    def each(entry: Any) -> Any:
        return entry.replace(lambda part: part.is_Add and part.has(*variables), shorter)

    return matrix.applyfunc(each)


def _compact(matrix: Any) -> Any:
    """For display: any factor common to all the entries stands in front."""
    matrix = matrix.applyfunc(sp.factor_terms)
    factors = [set(sp.Mul.make_args(sp.factor(entry))) for entry in matrix if entry != 0]
    common = sp.Mul(*set.intersection(*factors)) if len(factors) > 1 else sp.S.One
    if common.is_number:
        return sp.ImmutableMatrix(matrix)
    squares = [((sp.cos(x) - 1) * (sp.cos(x) + 1), -(sp.sin(x) ** 2)) for x in (psi, phi, beta)]
    rest = matrix.applyfunc(lambda x: sp.factor(x) / common)
    return scaled(
        common, rest.applyfunc(lambda x: min(x.subs(squares), _neat(x), key=sp.count_ops))
    )


def _write_parts(notes: Notes, A: Any, B: Any, axes: dict[str, str], tag: str, over: str) -> None:
    """The components that do not vanish, each on a line of its own."""
    names, shown = list(axes), list(axes.values())
    parts = [(f"A_{names[i]}", f"A_{{{shown[i]}}}", A[i]) for i in range(3)]
    for i, j in combinations_with_replacement(range(3), 2):
        parts.append((f"B_{names[i]}_{names[j]}", f"B_{{{shown[i]} {shown[j]}}}", B[i, j]))
    for name, left, value in [part for part in parts if part[2] != 0] or parts[2:3]:
        notes.write(f"{name}_over_{tag}", rf"\langle {left} \rangle_{{{over}}}", _neat(value))
