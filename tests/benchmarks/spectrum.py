"""Time a spectrum against the plain loop, in one run: python tests/benchmarks/spectrum.py"""

import time
import warnings
from functools import partial

import astropy.units as u
import numpy as np
from plain_loop import plain_loop

import dgkit
from dgkit import physical
from dgkit.physical import spectrum, tmatrix

GRAIN = physical.Grain(radius=0.1 * u.um, radius_kind="b", axis_ratio=0.5, temperature=20 * u.K)
WAVELENGTHS = np.geomspace(0.2, 5, 12) * u.um
# µm, n and k of astronomical silicate (Draine 2003, ApJ 598, 1017), rounded from optool's table.
ROWS = np.array(
    [
        [0.111, 1.781, 0.795],
        [0.1216, 1.868, 0.696],
        [0.1409, 2.017, 0.561],
        [0.16, 2.101, 0.260],
        [0.18, 1.978, 0.0996],
        [0.2, 1.885, 0.0462],
        [0.219, 1.824, 0.0293],
        [0.25, 1.769, 0.0283],
        [0.4, 1.703, 0.0295],
        [1.0, 1.686, 0.0308],
        [2.254, 1.681, 0.0347],
    ]
)
SILICATE = physical.Material(ROWS[:, 0] * u.um, refractive_index=ROWS[:, 1] + 1j * ROWS[:, 2])


def seconds(work):
    """The median wall and CPU times of three runs, each of which starts with no stored T-matrix."""
    times = []
    for _ in range(3):
        tmatrix.series.cache_clear()
        spectrum.solve_while_possible.cache_clear()
        start = time.perf_counter(), time.process_time()
        work()
        times.append([time.perf_counter() - start[0], time.process_time() - start[1]])
    return np.median(times, axis=0)


def main():
    point = dgkit.Problem(2 / 3, 0.2, 1)
    plain_loop(point, duration=1)
    plain, plain_cpu = seconds(lambda: plain_loop(point))
    print(f"{'the plain loop':58}{plain:.2f} s, {plain_cpu:.2f} s of CPU")

    warnings.filterwarnings("ignore", "R is not valid")  # MRN has grains below 15 nm
    mrn = partial(physical.polarization_spectrum, GRAIN, progress=False)
    coarse = partial(mrn, wavelength=WAVELENGTHS, dielectric_constant=3 + 0.1j, sizes=20)
    cloud, ultraviolet = physical.DIFFUSE_CLOUD, np.geomspace(0.12, 2.2, 12) * u.um
    for name, work in {
        "silicate at 12 wavelengths from 0.12 to 2.2 um": partial(mrn, 0.3, ultraviolet, SILICATE),
        "20 sizes at 12 wavelengths, a given R": partial(coarse, 0.3),
        "20 sizes at 12 wavelengths, a diffuse cloud": partial(coarse, cloud),
        "20 sizes at 12 wavelengths, with infrared damping": partial(
            coarse, cloud.replace(radiation=1)
        ),
    }.items():
        took, cpu = seconds(work)
        speed = f"{plain / took:7.1f} times ({plain_cpu / cpu:.1f} in CPU time)"
        missed = "  MISSED" if took > plain else ""
        print(f"{name:58}{took * 1e3:6.0f} ms {speed}   at least 1 times{missed}")


if __name__ == "__main__":
    main()
