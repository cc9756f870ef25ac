"""The coefficients with added torques, as a table in J and cos β for `table_kernel` to read."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy import float32 as f32

from ... import model
from ..toolkit import Array, Averages, Coefficients, Survey, check_stop, xi_squared_at
from .plain import Terms

#: Each node holds the `Coefficients`, then q_X, and is padded to this length.
ENTRIES = 8
# Up to this rate, in 1/t_gas, an error in the table counts in full. It is empirical: the tests of
# an abrupt torque and of a strong radiative one check that only the first gets a caveat.
_ORDINARY_RATE = 10
# A measure moves by at most about this share of the relative change in a coefficient. The same
# tests check this. The cells of the coarsest table, in J and in cos β, affect only the speed.
_SENSITIVITY = 1 / 3
_RADIAL_CELLS, _ANGULAR_CELLS = 160, 24


class Table:
    """Nodes are even in √(J/top) and |cos β|. A kink at Jz = 0 falls between the hemispheres."""

    def __init__(self, averages: Averages, radial: int, angular: int) -> None:
        from scipy.interpolate import RegularGridInterpolator

        self.top = math.hypot(*averages.extent.reach)
        #: Beyond `top` a grain has the coefficients of the edge, and beyond this it is lost.
        self.limit = self.top + 3 * max(averages.extent.widths)
        #: What the table may add to the error of R, Q_J or Q_X.
        self.error = math.inf
        nodes = np.linspace(0, 1, radial + 1), np.linspace(0, 1, angular + 1)
        J = self.top * nodes[0].clip(0.1 / radial)[:, None] ** 2
        cos = nodes[1].clip(1e-12, 1 - 1e-12)
        sin = np.sqrt((1 - cos) * (1 + cos))

        signs = (1,) if averages.even else (1, -1)
        #: Indexed [hemisphere, J, |cos β|, entry]. A_perp and B_perp_z are divided by sin β, which
        #: makes them smooth at the pole.
        self.values = np.zeros((len(signs), radial + 1, angular + 1, ENTRIES))
        for hemisphere, sign in zip(self.values, signs, strict=True):
            c = averages(J * sin, sign * J * cos)
            c = c._replace(
                A_perp=c.A_perp / sin, A_z=sign * c.A_z, B_perp_z=sign * c.B_perp_z / sin
            )
            hemisphere[..., :6] = np.stack(c, axis=-1)
        self.values[..., 6] = model.q_X(xi_squared_at(averages.problem, J * J))
        self._readers = [RegularGridInterpolator(nodes, side[..., :6]) for side in self.values]

    def read(self, J_perp: Array, J_z: Array) -> Coefficients:
        """What the kernel finds in the table."""
        J, south = np.hypot(J_perp, J_z), J_z < 0
        places = np.stack([np.sqrt(J / self.top), np.abs(J_z) / J], axis=-1).clip(max=1)
        entries = np.empty((len(J), 6))
        entries[~south] = self._readers[0](places[~south])
        entries[south] = self._readers[-1](places[south])
        c, sin, sign = Coefficients(*entries.T), J_perp / J, np.where(south, -1, 1)
        return c._replace(A_perp=c.A_perp * sin, A_z=c.A_z * sign, B_perp_z=c.B_perp_z * sin * sign)

    def terms(self, damping: tuple[float, float], J: Array) -> Terms:
        """The same for `plain`, in Cartesian form. `damping` is across the field and along it."""
        if not (np.linalg.norm(J, axis=0) < self.limit).all():
            raise FloatingPointError
        J_perp = np.hypot(J[0], J[1]) + 1e-30
        c = self.read(J_perp, J[2])
        x, y = J[:2] / J_perp
        k = np.array([[damping[0]], [damping[0]], [damping[1]]])
        A = np.array([c.A_perp * x, c.A_perp * y, c.A_z])
        extra = c.B_perp - c.B_phi
        B = [
            [c.B_phi + extra * x * x, extra * x * y, c.B_perp_z * x],
            [extra * x * y, c.B_phi + extra * y * y, c.B_perp_z * y],
            [c.B_perp_z * x, c.B_perp_z * y, c.B_z],
        ]
        return Terms(k, A + k * J, np.array(B))


class Parameters(NamedTuple):
    """A `Table` as the kernel takes it: flat, and with the coefficients times the substep."""

    values: Array
    #: The strides of the hemisphere, J and |cos β|, and the number of cells along the last two.
    strides: tuple
    cells: tuple
    per_top: f32
    limit: f32
    #: The damping that is taken midway through a substep, across the field and along it.
    damping: tuple
    trapezoidal: bool


_tables: WeakKeyDictionary[Averages, Table] = WeakKeyDictionary()


def table_for(survey: Survey, tol: float) -> Table:
    """Refine the table until it agrees with the torques where the grains are."""
    averages = survey.averages
    if averages not in _tables:
        x, y, J_z = survey.sample(128, np.random.default_rng(0))
        J_perp, misfit = np.hypot(x, y), math.inf
        # An error in the drift displaces a grain by that error over the rate that holds it.
        weight = min(1, _ORDINARY_RATE / survey.scales.fastest)
        for fineness in (1, 2, 4, 8):
            check_stop()
            table = Table(averages, _RADIAL_CELLS * fineness, _ANGULAR_CELLS * fineness)
            before = misfit
            misfit = weight * averages.misfit(J_perp, J_z, table.read(J_perp, J_z))
            if misfit < tol / 3 or misfit > before / 2:
                break
        table.error = _SENSITIVITY * misfit + averages.error
        _tables[averages] = table
    return _tables[averages]


def parameters(survey: Survey, tol: float, trapezoidal: bool, dt: float) -> Parameters:
    table = table_for(survey, tol)
    values = table.values
    substep = dt / 2 if trapezoidal else dt
    sides, rows, columns, _ = values.shape
    strides = (sides - 1) * rows * columns * ENTRIES, columns * ENTRIES, ENTRIES
    return Parameters(
        values=(values * ([substep] * 6 + [1, 0])).astype(f32).ravel(),
        strides=tuple(map(np.int32, strides)),
        cells=(f32(rows - 1), f32(columns - 1)),
        per_top=f32(1 / table.top),
        limit=f32(table.limit),
        damping=tuple(f32(k * substep * trapezoidal) for k in survey.damping),
        trapezoidal=trapezoidal,
    )
