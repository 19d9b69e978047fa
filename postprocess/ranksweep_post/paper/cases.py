"""One run of the program: a problem of prm/paper/, a resolution and the solver's settings."""

from dataclasses import dataclass, fields, replace


@dataclass(frozen=True)
class Case:
    """The defaults are the paper's, so that equal runs of different studies compare equal."""

    problem: str
    cells: int
    azimuths: int
    scattering: float | None = None
    fold: bool = False
    method: str = "low rank"
    tolerance: float = 1e-6
    maximum_iterations: int = 200
    inner_tolerance: float = 1e-7
    samples: int = 1
    candidates: int = 8
    sampling: str = "random greedy"
    basis_update: str = "mgs2-a"
    seed: int = 0

    @property
    def name(self) -> str:
        """A folder name that tells this case from every other."""
        changes = [f"{field.name}={getattr(self, field.name)}" for field in fields(self)[3:]
                   if getattr(self, field.name) != field.default]
        name = ",".join([f"{self.problem}-{self.cells}x{self.azimuths}", *changes])
        return name.replace(" ", "-")

    def full_rank(self) -> "Case":
        """The run that this one is timed against. Unlike a comparison, it never stores ψ."""
        return Case(self.problem, self.cells, self.azimuths, self.scattering, self.fold,
                    "full rank", self.tolerance, self.maximum_iterations)

    def settings(self) -> list[str]:
        """The arguments of --set that turn the problem's file into this case."""
        low_rank = self.method != "full rank"
        values = {
            "Mesh/X cells": self.cells,
            "Mesh/Y cells": self.cells,
            "Discretization/Azimuthal angles": self.azimuths,
            "Discretization/Polar angles": self.azimuths // 2,
            "Discretization/Fold mirror directions": str(self.fold).lower(),
            "Medium/Scattering": self.scattering,
            "Solver/Method": self.method,
            "Solver/Tolerance": self.tolerance,
            "Solver/Maximum iterations": self.maximum_iterations,
            "Solver/Compare with full rank": str(low_rank).lower(),
            "Solver/Low rank/Residual tolerance": self.inner_tolerance,
            "Solver/Low rank/Flux tolerance": self.inner_tolerance,
            "Solver/Low rank/Truncation tolerance": f"{self.inner_tolerance / 10:g}",
            "Solver/Low rank/Samples per step": self.samples,
            "Solver/Low rank/Candidates": self.candidates,
            "Solver/Low rank/Sampling": self.sampling,
            "Solver/Low rank/Basis update": self.basis_update,
            "Solver/Low rank/Seed": self.seed,
            "Output/Fields": str(low_rank).lower(),
        }
        return [f"{entry}={value}" for entry, value in values.items() if value is not None]


LATTICE = Case("lattice", cells=80, azimuths=32)
VARIABLE_SCATTERING = Case("variable-scattering", cells=80, azimuths=40)
PIN_CELL = Case("pin-cell", cells=80, azimuths=32)


def homogeneous(scattering: float, level: int) -> Case:
    """Refinement level L has 16L by 16L cells and the directions CL(8L, 4L)."""
    return Case("homogeneous", 16 * level, 8 * level, float(scattering))


def with_inner_tolerance(case: Case, inner_tolerance: float) -> Case:
    """A case of the tolerance scan, which has a looser outer tolerance and a cap."""
    return replace(case, inner_tolerance=inner_tolerance, tolerance=5e-5, maximum_iterations=25)
