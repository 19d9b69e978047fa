"""Ordinary thermal problems, drawn from a seed: a drive or a source heats cold matter."""

import numpy as np


def random_thermal_problem(seed):
    """Its entries, and the temperature that nothing in it can pass."""
    random = np.random.default_rng(seed)

    def between(least, most):
        return float(f"{least * (most / least)**random.uniform():.3g}")

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    def opacity(thickness):
        """At the temperature of the drive, the box is about so many mean free paths wide."""
        if random.uniform() < 0.6:
            power = one_of(0, 1, 1.5, 2, 3, 3, 3, 3.5, 4.5)
            return f"{thickness / width * drive**power:.3g} / T^{power}"
        power = one_of(0, 0.5, 0.5, 1.5)
        return (f"{10 * thickness / width * drive**(3 + power):.3g} * (1 - exp(-E / T))"
                f" / (T^{power} * E^3)")

    dimension, degree = one_of(1, 1, 2), one_of(1, 2, 3)
    width, drive, power = between(0.1, 3), between(0.2, 2), one_of(1, 1, 1, 1.6, 2, 4, 4, 6)
    problem = dict(
        problem="thermal", dimension=dimension, degree=degree, radiation_constant=0.01372,
        speed=29.98, x_planes=f"0, {width}", polar_angles=one_of(4, 8),
        x_cells=int(between(4, 50 / degree) if dimension == 1 else between(3, 12 / degree)),
        absorption=opacity(between(0.1, 300)), scattering=0,
        material_energy=f"{between(0.005, 1) * drive**(1 - power):.3g} * T^{power}",
        initial_temperature=drive * between(0.001, 0.1), end_time=between(0.03, 10),
        steps=int(between(5, 100)), step_tolerance=one_of(1e-4, 1e-3, 3e-3),
        scheme=one_of("bdf2", "bdf2", "bdf2", "backward euler"),
        probes=", ".join([str(width / 10)] * dimension), fields=False)
    if random.uniform() < 0.25:
        problem["scattering"] = one_of(between(0.1, 10) / width, opacity(between(0.1, 30)))
    if random.uniform() < 0.4:
        edges = drive * np.geomspace(0.003, 25, random.integers(3, 9 if dimension == 1 else 5))
        problem["group_edges"] = ", ".join(f"{edge:.3g}" for edge in edges)
    if random.uniform() < 0.3:
        place = f"x > {width * random.uniform(0.2, 0.7):.3g}"
        problem["regions"] = {"wall": dict(
            where=place + (f" && y < {width / 3:.3g}" if dimension == 2 else ""),
            absorption=one_of(0, opacity(between(0.1, 3000)), opacity(between(10, 3000))))}
    if dimension == 2:
        problem.update(y_planes=f"0, {width / 2}", y_cells=int(between(2, 7 / degree)),
                       azimuthal_angles=8, polar_angles=4, y_lower=one_of("vacuum", "reflecting"))
    heating = random.uniform()
    if heating < 0.1:
        problem.update(x_lower="reflecting", initial_temperature=(
            f"x < {width / 4} ? {drive} : {problem['initial_temperature']}"))
    elif heating < 0.2:
        problem["x_lower"] = f"black body {drive} * min(1, {3 / problem['end_time']:.3g} * t)"
    else:
        problem[one_of("x_lower", "x_lower", "x_upper")] = f"black body {drive}"
    return problem, drive


def made_round(problem, seed):
    """The same as a cylinder or a sphere, which is hollow if its inner face has a condition."""
    width = float(problem["x_planes"].split(",")[1])
    geometry = "spherical" if problem["dimension"] == 1 and seed % 2 else "cylindrical"
    return problem | dict(geometry=geometry, azimuthal_angles=8,
                          x_planes=f"{width / 20 if 'x_lower' in problem else 0}, {width}")
