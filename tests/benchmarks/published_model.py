"""Compare a spectrum with the dust model of Hensley & Draine (2023), from their own files.

    python tests/benchmarks/published_model.py INDEX SIZES POLARIZED_EXTINCTION

The three files are not part of dgkit. docs/optics.md says where to find them.
"""

import argparse
import sys
import time

import astropy.units as u
import numpy as np

from dgkit import physical

MICRONS = [0.1, 0.12, 0.15, 0.2, 0.3, 0.4, 0.55, 0.8, 1, 2.2, 5, 10, 20, 100, 350, 1000]
TARGET, FROM_MICRONS = 0.02, 0.4
GRAIN = physical.Grain(
    radius=0.1 * u.um,
    radius_kind="equal-volume",
    axis_ratio=1 / 1.4,
    temperature=20 * u.K,
    density=2.74 * u.g / u.cm**3,
)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("index", help="index_DH21Ad_P0.20_0.00_1.400")
    parser.add_argument("sizes", help="size_distribution.dat")
    parser.add_argument("polarized_extinction", help="polarized_extinction.dat")
    parser.add_argument("--microns", type=float, nargs="+", default=MICRONS)
    given = parser.parse_args()

    # The table gives the grains in each bin, for one hydrogen atom. The bins are equal in ln r.
    r, per_bin, aligned = np.loadtxt(given.sizes, usecols=(0, 1, 4), unpack=True)
    r, per_bin, aligned = (column[per_bin > 0] for column in (r, per_bin, aligned))
    mass_per_H = 4 / 3 * np.pi * (per_bin @ r**3) * u.um**3 * GRAIN.density

    def by_radius(column):
        """A function that interpolates a column as a power law."""
        return lambda radius: np.exp(np.interp(np.log(radius / u.um), np.log(r), np.log(column)))

    start = time.process_time()
    spectrum = physical.polarization_spectrum(
        GRAIN,
        by_radius(aligned),
        given.microns * u.um,
        physical.read_material(given.index),
        distribution=physical.SizeDistribution(r[0] * u.um, r[-1] * u.um, by_radius(per_bin / r)),
    )
    ours = (spectrum["polarization"] * mass_per_H).to_value(u.cm**2)
    microns, published = np.loadtxt(given.polarized_extinction, unpack=True)
    theirs = np.interp(np.log(given.microns), np.log(microns), published)

    print(f"radii from {r[0]:g} to {r[-1]:g} um, in {time.process_time() - start:.0f} s of CPU")
    print("wavelength (um)  dgkit (cm2/H)  published  ratio")
    missed = (abs(ours / theirs - 1) > TARGET) & (np.array(given.microns) >= FROM_MICRONS)
    for wavelength, a, b, miss in zip(given.microns, ours, theirs, missed, strict=True):
        print(f"{wavelength:15g}{a:15.3e}{b:11.3e}{a / b:7.3f}{'  MISSED' if miss else ''}")
    return int(missed.any())


if __name__ == "__main__":
    sys.exit(main())
