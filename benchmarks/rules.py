"""The fewest directions with which each angular rule reaches an error, on one mesh."""
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from cases import (AUTOMATIC, LATTICE, PIN_CELL, THICK, THICK_3D, Case, Runner, Summary, Table,
                   total)
from degrees import sampled_flux

TARGET = 1e-4
AZIMUTHAL = 8, 12, 16, 20, 24, 28, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 256, 320, 384
POLAR = 4, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48, 64, 80, 96

THIN = "Medium/Scattering=1", "Medium/Source=exp(-10*(x^2+y^2+z^2))"
PROBLEMS = {
    "Lattice, 40² cells": LATTICE.with_default_solver().sized(40, 16),
    "Pin cell, 40² cells": PIN_CELL.sized(40, 16),
    "Thin square, 40² cells": THICK.set(*THIN).sized(40, 16),
    "Lit square, 40² cells": THICK.set("Medium/Scattering=2", "Medium/Source=0",
                                       "Boundary/X lower=(1-y^2)^2").sized(40, 16),
    "Thin cube, 12³ cells": THICK_3D.set(*THIN).sized(12, 16),
    "Lit cube, 12³ cells": THICK_3D.set("Medium/Scattering=2", "Medium/Source=0",
                                        "Boundary/X lower=(1-y^2)^2*(1-z^2)^2").sized(12, 16)}


def with_rule(case: Case, rule: str, polar_rule: str, azimuthal: int, polar: int) -> Case:
    return case.set("Solver/Tolerance=1e-7", *(f"Discretization/{entry}" for entry in (
        f"Angular rule={rule}", f"Polar rule={polar_rule}", f"Azimuthal angles={azimuthal}",
        f"Polar angles={polar}")))


def fewest(runner: Runner, case: Case, rule: str, polar_rule: str) -> tuple[int, int]:
    """The angles of the smallest rule that will do. Each count must do by itself too, with the most
    of the other, so that the errors of the two angles do not merely cancel."""
    exact = sampled_flux(runner, with_rule(case, "quadruple range", "gauss", 512, 128))

    @cache
    def will_do(azimuthal: int, polar: int) -> bool:
        flux = sampled_flux(runner, with_rule(case, rule, polar_rule, azimuthal, polar))
        return bool(np.linalg.norm(flux - exact) <= TARGET * np.linalg.norm(exact))

    return next((a, p) for a, p in sorted(product(AZIMUTHAL, POLAR), key=lambda n: n[0] * n[1])
                if will_do(a, POLAR[-1]) and will_do(AZIMUTHAL[-1], p) and will_do(a, p))


def rules(runner: Runner) -> Table:
    yield ["Azimuthal × polar angles", "`product`", "With `double gauss`", "`quadruple range`",
           "Times fewer than the better product"]
    for name, case in PROBLEMS.items():
        angles = [fewest(runner, case, *rule) for rule in (
            ("product", "gauss"), ("product", "double gauss"), ("quadruple range", "gauss"))]
        *others, own = (a * p for a, p in angles)
        yield [name, *(f"{a} × {p}" for a, p in angles), f"{min(others) / own:.1f}"]


def duct(air: str, detector: str, *entries: str, **axes: tuple[str, str]) -> Case:
    """Each axis has its planes and its cells."""
    return Case("examples/duct.prm").set(
        f"Dimension={len(axes)}", "Discretization/Degree=1", "Medium/Scattering=0.17",
        "Medium/Absorption=0.03", f"Medium/Region air/Where={air}", "Output/Lines=",
        f"Medium/Region detector/Where={detector}", "Output/Fields=false", *entries,
        *(f"Mesh/{axis} {key}={value}" for axis, values in axes.items()
          for key, value in zip(("planes", "cells"), values)))


DUCTS = {
    "A slit along x, 100 widths long": duct(
        "x > 100 || y < 0.5", "x > 102 && x < 106 && y < 0.5", "Boundary/Y lower=reflecting",
        X=("0, 100, 110", "50, 5"), Y=("0, 0.5, 2.5, 20.5", "2, 4, 9")),
    "The same, slanting": duct(
        "x > 100 || abs(y - 5 - 0.3 * x) < 0.52", "x > 102 && x < 104 && abs(y - 36) < 0.5",
        X=("0, 106", "318"), Y=("0, 42", "126")),
    "A square pipe along z, 50 widths long": duct(
        "z > 100 || (x < 1 && y < 1)", "z > 102 && z < 106 && x < 1 && y < 1", "Boundary/Z lower=1",
        "Boundary/X lower=reflecting", "Boundary/Y lower=reflecting",
        X=("0, 1, 20", "2, 7"), Y=("0, 1, 20", "2, 7"), Z=("0, 100, 110", "40, 5")),
    "A slanting one, 30 widths long": duct(
        "x > 60 || (abs(y - 4 - 0.3 * x) < 1 && abs(z - 4 - 0.2 * x) < 1)",
        "x > 62 && x < 64 && abs(y - 23) < 1 && abs(z - 17) < 1", "Medium/Absorption=0.13",
        X=("0, 66", "66"), Y=("0, 26", "26"), Z=("0, 20", "20"))}

# The product rules to try, and then the converged one.
IN_PLANE = [(64 * a, p) for a in range(2, 25) for p in (2, 4, 6, 8)], (2048, 32)
ANGLES = dict(zip(DUCTS, (
    IN_PLANE, IN_PLANE,
    ([(a, 128 * p) for a in (4, 8, 12, 16) for p in range(1, 7)], (32, 1024)),
    ([(16 * a, 8 * a) for a in range(4, 14)], (256, 128)))))


def ducts(runner: Runner) -> Table:
    def results(run: Summary) -> NDArray[np.float64]:
        outflows = [value for value in run["balance"]["outflow"].values() if value]
        return np.array([run["regions"]["detector"]["mean_flux"], *outflows])

    def cost(run: Summary) -> str:
        return f"{run['directions']}, {total(run):.2g} s"

    yield ["Directions, and the whole run", "`adaptive`", "Its worst error",
           "`product`, detector to 3%", "`product`, all to 1%"]
    for name, case in DUCTS.items():
        tries, converged = ANGLES[name]
        exact = results(runner.run(with_rule(case, "product", "gauss", *converged), AUTOMATIC))
        adaptive = runner.run(case.set("Discretization/Angular rule=adaptive"), AUTOMATIC)
        rough = None
        for angles in sorted(tries, key=lambda n: n[0] * n[1]):
            run = runner.run(with_rule(case, "product", "gauss", *angles), AUTOMATIC)
            errors = np.abs(results(run) / exact - 1)
            rough = rough or (cost(run) if errors[0] <= 0.03 else None)
            if rough and errors.max() <= 0.01:
                yield [name, cost(adaptive), f"{np.abs(results(adaptive) / exact - 1).max():.1%}",
                       rough, cost(run)]
                break
