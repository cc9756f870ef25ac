"""The numbers and the answers of each problem set, for one student.

Each function takes a random generator that is seeded with the student's ID and the lecturer's
secret. It returns the numbers that the student gets, and the answer to each question.
"""

import astropy.units as u
import numpy as np
from scipy.integrate import quad
from scipy.special import erfcx

import dgkit
from dgkit import Problem, model, physical, torques


def rounded(values, digits):
    return np.vectorize(lambda x: float(f"{x:.{digits}g}"))(values).tolist()


def between(rng, low, high):
    """A number of three digits, drawn evenly in its logarithm."""
    return rounded(np.exp(rng.uniform(np.log(low), np.log(high))), 3)


def answer(*parts, rtol=0, atol=0):
    return {
        "parts": [x if isinstance(x, str) else float(x) for x in parts],
        "rtol": rtol,
        "atol": atol,
    }


def program_with_a_bug(rng):
    """The moments of one Euler step, from a program in which one term has a wrong factor."""
    axis_ratio, T, delta_m = between(rng, 0.3, 0.7), between(rng, 0.3, 0.7), between(rng, 2, 5)
    factors = dict.fromkeys(["gas drag", "magnetic drag", "gas kicks", "magnetic kicks"], 1)
    term = str(rng.choice(list(factors)))
    factors[term] = between(rng, 1.25, 2.5) ** rng.choice([-1, 1])

    J = (rng.uniform(1, 4, (6, 3)) * rng.choice([-1, 1], (6, 3))).round(2)
    J_squared = (J**2).sum(axis=1, keepdims=True)
    h, lam, gamma = model.spheroid(axis_ratio)
    sigma, cos2 = model.sigma(model.xi_squared(J_squared, h, T)), J[:, 2:] ** 2 / J_squared
    across = np.array([True, True, False])
    gas_kicks = np.where(
        across, model.B_xx(sigma, cos2, gamma, T, 0), model.B_zz(sigma, cos2, gamma, T)
    )
    k = factors["gas drag"] * model.k_z(sigma, lam)
    k = k + factors["magnetic drag"] * delta_m * model.Z(sigma, h) * across
    B = factors["gas kicks"] * gas_kicks
    B = B + factors["magnetic kicks"] * model.B_magnetic(T, delta_m) * across

    # An Euler step is normal, so the mean and variance of a sample have known distributions.
    dt, grains = 0.02, 10**6
    mean_change = rng.normal(-k * J * dt, np.sqrt(B * dt / grains))
    variance = B * dt * rng.chisquare(grains - 1, J.shape) / (grains - 1)
    numbers = {
        "axis_ratio": axis_ratio,
        "T": T,
        "delta_m": delta_m,
        "dt": dt,
        "J": J.tolist(),
        "mean_change": rounded(mean_change, 5),
        "variance": rounded(variance, 5),
    }
    return numbers, answer(term, factors[term], rtol=0.02)


def simulation(rng):
    T, delta_m, start = between(rng, 0.02, 0.4), between(rng, 1.5, 12), between(rng, 0.5, 5)
    k, B = 1 + delta_m, 1 + T + 2 * T * delta_m
    dt = rounded(between(rng, 0.3, 0.8) / k, 3)
    variance_ratio = B / (k * (2 - k * dt)) * (2 - dt) / (1 + T)
    mean_time = np.sqrt(np.pi) / k * quad(erfcx, 0, start * np.sqrt(k / B))[0]
    bug_numbers, bug = program_with_a_bug(rng)
    numbers = {"sphere": {"T": T, "delta_m": delta_m, "dt": dt, "start": start}, "bug": bug_numbers}
    return numbers, {
        "euler": answer(model.gaussian_alignment(variance_ratio), atol=0.002),
        "passage": answer(mean_time, rtol=0.02),
        "bug": bug,
    }


def star_with_a_bad_point(rng):
    microns = np.array([0.34, 0.38, 0.44, 0.5, 0.55, 0.64, 0.72, 0.8, 0.95, 1.22])
    true = physical.serkowski(
        microns * u.um, between(rng, 0.01, 0.07), between(rng, 0.42, 0.8) * u.um
    )
    error = np.array(rounded(true * rng.uniform(0.004, 0.012, microns.size), 2))
    p = rng.normal(true, error)
    bad = rng.integers(2, microns.size - 2)
    p[bad] = true[bad] * (1 + rng.choice([-1, 1]) * rng.uniform(0.25, 0.35))
    p, good = np.array(rounded(p, 4)), np.arange(microns.size) != bad
    fit = physical.fit_serkowski(microns[good] * u.um, p[good], error[good])
    numbers = {"wavelength_um": microns.tolist(), "p": p.tolist(), "p_error": error.tolist()}
    return numbers, answer(fit.p_max, fit.wavelength_max.to_value(u.um), rtol=0.005)


def real_grains(rng):
    n_H, T_gas, field = between(rng, 20, 60), between(rng, 70, 120), between(rng, 4, 9)
    cloud = physical.Environment.from_n_H(
        n_H * u.cm**-3, molecular_fraction=0, temperature=T_gas * u.K, field=field * u.uG
    )
    radius, axis_ratio, T_grain = (
        between(rng, 0.03, 0.25),
        between(rng, 0.4, 0.7),
        between(rng, 14, 22),
    )
    grain = physical.Grain(
        radius=radius * u.um, radius_kind="b", axis_ratio=axis_ratio, temperature=T_grain * u.K
    )
    # Where δm is below about 1, R changes with the radius, and so R gives the radius.
    factor = rounded(max(1, between(rng, 0.3, 1) / physical.timescales(grain, cloud).delta_m), 3)
    problem = physical.to_problem(grain.replace(superparamagnetic_factor=factor), cloud)
    R = dgkit.solve(problem, diffusion="full").R

    R_emitting, zeta = between(rng, 0.1, 0.7), between(rng, 10, 45)
    C = physical.small_particle_cross_sections(grain, 850 * u.um, 11 + 1j, kind="absorption")
    p = abs(physical.emission_polarization(R_emitting, *C, zeta * u.deg))
    star_numbers, star = star_with_a_bad_point(rng)
    numbers = {
        "cloud": {"n_H_per_cm3": n_H, "temperature_K": T_gas, "field_uG": field},
        "grain": {
            "axis_ratio": axis_ratio,
            "temperature_K": T_grain,
            "superparamagnetic_factor": factor,
            "R": rounded(R, 5),
        },
        "star": star_numbers,
        "emission": {"p": rounded(p, 5), "zeta_deg": zeta},
    }
    return numbers, {
        "size": answer(radius, rtol=0.02),
        "star": star,
        "emission": answer(R_emitting, rtol=0.01),
    }


def torque_in_time(rng):
    axis_ratio, T, delta_m = between(rng, 0.4, 0.7), between(rng, 0.15, 0.3), between(rng, 5, 30)
    strength, q, psi = between(rng, 4, 12), between(rng, 2.5, 4), between(rng, 0.05, 0.4)
    time, hidden_strength = between(rng, 8, 120), between(rng, 3.2, 14)

    def follow(strength, times, **options):
        problem = Problem(axis_ratio, T, delta_m, torques=[torques.Radiative(strength, q, psi)])
        return dgkit.evolve(problem, times, tol=0.003, **options)

    then = follow(strength, [time], measure={"J2": lambda J_perp, J_z: J_perp**2 + J_z**2})
    times = [0.5, 1, 2, 4, 8]
    numbers = {
        "grain": {"axis_ratio": axis_ratio, "T": T, "delta_m": delta_m},
        "light": {"strength": strength, "q": q, "psi": psi},
        "time": time,
        "history": {"t": times, "R": follow(hidden_strength, times).R.values.round(4).tolist()},
    }
    return numbers, {
        "alignment": answer(then.R.item(), atol=0.01),
        "spin": answer(then.J2.item() ** 0.5, rtol=0.02),
        "strength": answer(hidden_strength, rtol=0.03),
    }


SETS = {
    "set1_simulation": simulation,
    "set2_real_grains": real_grains,
    "set3_torque_in_time": torque_in_time,
}
