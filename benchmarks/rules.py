"""The fewest directions with which each angular rule reaches an error, on one mesh."""
from functools import cache
from itertools import product

import numpy as np

from cases import LATTICE, PIN_CELL, THICK, THICK_3D, Case, Runner, Table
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
