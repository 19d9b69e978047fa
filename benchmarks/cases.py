"""Runs the program on the problems of the performance page."""
import hashlib
import json
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
FULL, SKETCHED, PAPER, AUTOMATIC = "full rank", "sketched low rank", "low rank", "automatic"
LOCAL = "local low rank"

Summary = dict[str, Any]
# The first row is the header.
Table = Iterator[list[str]]


@dataclass(frozen=True)
class Case:
    """A shipped parameter file, and the entries set after it."""

    file: str
    entries: tuple[str, ...] = ()

    def set(self, *entries: str) -> "Case":
        return replace(self, entries=self.entries + entries)

    def sized(self, cells: int, azimuthal: int) -> "Case":
        """With cells^dim cells and the directions CL(azimuthal, azimuthal / 2)."""
        return self.set(*(f"Mesh/{axis} cells={cells}" for axis in "XYZ"),
                        f"Discretization/Azimuthal angles={azimuthal}",
                        f"Discretization/Polar angles={azimuthal // 2}")

    def with_degree(self, degree: int) -> "Case":
        return self.set(f"Discretization/Degree={degree}")

    def with_default_solver(self) -> "Case":
        return self.set("Solver/Iteration=gmres", "Solver/Acceleration=interior penalty",
                        "Solver/Stopping rule=relative error",
                        "Discretization/Fold mirror directions=true",
                        *(f"Solver/Low rank/{name} tolerance=automatic"
                          for name in ("Residual", "Flux", "Truncation")))


THICK = Case("examples/thick-medium.prm")
THICK_3D = THICK.set("Dimension=3", "Medium/Source=exp(-100*(x^2+y^2+z^2))", "Output/Lines=")
PIN_CELL = Case("paper/pin-cell.prm").with_default_solver()
LATTICE = Case("paper/lattice.prm")
MILLION_CELLS = PIN_CELL.sized(1000, 16)
QUARTER_MILLION_CELLS = THICK_3D.set("Medium/Scattering=10").sized(64, 16)
SECOND_DEGREE = QUARTER_MILLION_CELLS.sized(24, 32).with_degree(2)
MANY_DIRECTIONS = {"lattice": LATTICE.with_default_solver().sized(160, 128),
                   "pin-cell": PIN_CELL.sized(160, 128),
                   "scattering-1": THICK.set("Medium/Scattering=1").sized(160, 128),
                   "scattering-100": THICK.sized(160, 128),
                   "scattering-1-3d": THICK_3D.set("Medium/Scattering=1").sized(32, 64)}


def banded(n_groups: int) -> Case:
    """Each group scatters into the two after it, and into the one before."""
    shares = {-1: 0.1, 0: 0.5, 1: 0.25, 2: 0.1}
    rows = (", ".join(str(shares.get(to - group, 0)) for to in range(n_groups))
            for group in range(n_groups))
    ones = ", ".join(["1"] * n_groups)
    return THICK.sized(96, 16).set(
        f"Material m/Total={ones}", f"Material m/Scattering matrix={'; '.join(rows)}",
        "Material m/Density factor=10", "Medium/Material=m", "Medium/Scattering=1",
        f"Medium/Source spectrum={ones}")


class Variant(NamedTuple):
    method: str
    ranks: int = 1
    threads: int = 1
    entries: tuple[str, ...] = ()


@dataclass(frozen=True)
class Runner:
    build: Path

    def solve(self, case: Case, method: str, folder: Path, ranks: int = 1,
              threads: int = 1) -> None:
        launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-np", str(ranks)]
        command = [str(self.build / "ranksweep"), str(ROOT / "prm" / case.file),
                   "-o", str(folder), "-j", str(threads)]
        for entry in ("Discretization/Angular rule=product", *case.entries,
                      f"Solver/Method={method}"):
            command += ["--set", entry]
        subprocess.run(launcher + command if ranks > 1 else command, check=True,
                       stdout=subprocess.DEVNULL)

    def run(self, case: Case, method: str, ranks: int = 1, threads: int = 1) -> Summary:
        with tempfile.TemporaryDirectory() as folder:
            self.solve(case, method, Path(folder), ranks, threads)
            summary: Summary = json.loads((Path(folder) / "summary.json").read_text())
        return summary

    def kept(self, case: Case, method: str) -> Path:
        """The output folder of a run, which is reused until the program or its input changes."""
        key = ((self.build / "ranksweep").stat().st_mtime_ns,
               (ROOT / "prm" / case.file).read_text(), case.entries, method)
        folder = self.build / "benchmarks/runs" / hashlib.sha256(repr(key).encode()).hexdigest()
        if not (folder / "summary.json").exists():
            self.solve(case, method, folder)
        return folder

    def race(self, case: Case, *variants: Variant) -> list[Summary]:
        """The fastest run of each variant. They take turns, so that a drift in the machine's
        speed touches all alike, for three rounds or until they have run for five seconds."""
        rounds: list[list[Summary]] = []
        while len(rounds) < 3 and sum(total(run) for runs in rounds for run in runs) < 5:
            rounds.append([self.run(case.set(*entries), method, ranks, threads)
                           for method, ranks, threads, entries in variants])
        return [min(runs, key=solving) for runs in zip(*rounds)]


def transport(summary: Summary) -> float:
    return float(summary["seconds"]["transport"])


def solving(summary: Summary) -> float:
    """The passes, the corrections and the vector work between them."""
    return total(summary) - sum(float(summary["seconds"].get(part, 0))
                                for part in ("setup", "checks", "output"))


def total(summary: Summary) -> float:
    return float(summary["seconds"]["total"])
