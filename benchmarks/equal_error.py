"""Compares the methods at equal total error, with no more directions than the mesh deserves.

Every error is that of φ at the last time, in the L² norm and relative to that of φ. The runs
that measure errors are kept in build/benchmarks/runs."""
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from cases import (AUTOMATIC, FULL, LATTICE, LOCAL, PAPER, ROOT, SKETCHED, THICK, THICK_3D, Case,
                   Runner, Summary, Table, Variant, solving)

sys.path.insert(1, str(ROOT / "postprocess"))
from ranksweep_post.arrays import Reals  # noqa: E402
from ranksweep_post.result import Result  # noqa: E402

ANGLES = 2, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128
PLAIN = "plain full rank"


class Rule(NamedTuple):
    azimuthal: int
    polar: int

    def __str__(self) -> str:
        return f"CL({self.azimuthal},{self.polar})"


class Problem(NamedTuple):
    name: str
    case: Case
    reference: Rule  # Its directions count as exact.
    methods: tuple[str, ...]  # To hold against full rank.
    given: Rule | None = None  # For the table of runs whose directions are prescribed.
    digits: int = 5  # Of the solves that measure the errors.


class Measurement(NamedTuple):
    method: str
    total_error: float
    run: Summary


PROBLEMS = (
    Problem("Thick", THICK, Rule(128, 128), (SKETCHED, AUTOMATIC), digits=6),
    Problem("Thin", THICK.set("Medium/Scattering=1").sized(160, 16), Rule(256, 128),
            (PLAIN, SKETCHED, AUTOMATIC)),
    Problem("The paper's lattice", LATTICE.with_default_solver(), Rule(128, 32), (SKETCHED, PAPER)),
    Problem("Brunner's lattice",
            Case("benchmarks/brunner-lattice.prm").sized(112, 16).set("Time/Steps=16"),
            Rule(128, 32), (LOCAL,), Rule(128, 64)),
    Problem("Pulse", Case("benchmarks/gaussian-pulse-2d.prm").sized(96, 16).set(
        "Medium/Scattering=10", "Discretization/Degree=1", "Time/Steps=20"),
        Rule(32, 16), (LOCAL, SKETCHED)),
    Problem("Cube", THICK_3D.sized(24, 16).set(
        "Medium/Scattering=0.1", "Medium/Source=abs(x) < 0.25 && abs(y) < 0.25 && abs(z) < 0.25",
        "Time/End time=1.5", "Time/Steps=6"), Rule(48, 32), (LOCAL,)),
    Problem("Lamp", Case("examples/lamp.prm"), Rule(128, 48), (LOCAL,), Rule(128, 8)),
    Problem("Crooked pipe", Case("benchmarks/crooked-pipe.prm").set(
        "Time/End time=10", "Time/Output times=", "Time/Step tolerance=3e-2"),
        Rule(64, 16), (LOCAL,), digits=4),
    Problem("Hot spot", Case("examples/hot-spot.prm"), Rule(96, 8), (LOCAL,), digits=4),
    Problem("Pulsed moderator", Case("examples/pulsed-moderator.prm"), Rule(64, 32), (LOCAL,)))


def with_rule(case: Case, rule: Rule) -> Case:
    return case.set(f"Discretization/Azimuthal angles={rule.azimuthal}",
                    f"Discretization/Polar angles={rule.polar}")


def entry(result: Result, name: str) -> str:
    """The value that a run used."""
    (value,) = re.findall(rf"set {name} *= *(.*)", (result.folder / "parameters.prm").read_text())
    return str(value).split("#")[0].strip()


def halved_cells(result: Result) -> list[str]:
    return [f"Mesh/{axis} cells=" + ",".join(str(2 * int(count)) for count
                                             in entry(result, f"{axis} cells").split(","))
            for axis in "XYZ"[:result.dimension]]


def halved_steps(result: Result) -> list[str]:
    """An adaptive step of BDF2 has an error of third order in its size."""
    return [f"Time/Steps={2 * int(entry(result, 'Steps'))}",
            f"Time/Step tolerance={float(entry(result, 'Step tolerance')) / 8}"]


class Sampler:
    """Solves variants of a problem, and gives φ as a vector whose length is its L² norm."""

    def __init__(self, runner: Runner, case: Case) -> None:
        self.runner = runner
        self.points: list[Reals] = []
        weights = []
        # Gauss points on the halved cells integrate the square of any difference exactly.
        result = self.solve(case)
        nodes, shares = np.polynomial.legendre.leggauss(  # type: ignore[no-untyped-call]
            result.summary["degree"] + 1)
        for planes in result.fields()["scalar_flux"].planes:
            halves = np.repeat(np.diff(planes) / 2, 2)[:, None]
            ends = planes[0] + np.cumsum(halves)[:, None]
            self.points.append((ends - halves * (1 - nodes) / 2).ravel())
            weights.append((halves * shares / 2).ravel())
        self.scale = np.sqrt(reduce(np.multiply.outer, weights))

    def solve(self, case: Case, method: str = AUTOMATIC) -> Result:
        return Result(self.runner.kept(case, method))

    def flux(self, case: Case, method: str = AUTOMATIC) -> Reals:
        field = self.solve(case, method).fields()["scalar_flux"]
        return np.asarray(self.scale * field.on_grid(*self.points))


@dataclass(frozen=True)
class Budget:
    """The fewest directions whose error is below that of the mesh and the steps together."""

    sampler: Sampler
    rule: Rule
    errors: tuple[float, float, float]  # Of the mesh, the steps and those directions.
    tolerance: float
    truth: Reals  # φ with the reference rule, plus what halved cells and halved steps change.

    def total_error(self, case: Case, method: str) -> float:
        return float(np.linalg.norm(self.sampler.flux(case, method) - self.truth)
                     / np.linalg.norm(self.truth))


@cache
def budget(runner: Runner, problem: Problem) -> Budget:
    case = problem.case.set(f"Solver/Tolerance=1e-{problem.digits}")
    rule = Rule(8, 2)
    sampler = Sampler(runner, with_rule(case, rule))
    reference = sampler.flux(with_rule(case, problem.reference))

    def size(change: Reals) -> float:
        return float(np.linalg.norm(change) / np.linalg.norm(reference))

    @cache
    def error(rule: Rule) -> float:
        return size(sampler.flux(with_rule(case, rule)) - reference)

    def fewest(bound: float) -> Rule:
        """Raises the number of azimuthal or of polar angles, whichever helps more."""
        rule = Rule(8, 2)
        while error(rule) > bound:
            azimuthal, polar = (ANGLES[ANGLES.index(n) + 1] for n in rule)
            rule = min(Rule(azimuthal, rule.polar), Rule(rule.azimuthal, polar), key=error)
            if any(2 * n > most for n, most in zip(rule, problem.reference)):
                raise ValueError(f"{problem.name}: {problem.reference} cannot judge {rule}.")
        return rule

    # Ray effects add to the mesh's error, so measure it again until the directions suffice.
    while True:
        base = with_rule(case, rule)
        result, flux = sampler.solve(base), sampler.flux(base)
        mesh = sampler.flux(base.set(*halved_cells(result))) - flux
        steps = (sampler.flux(base.set(*halved_steps(result))) - flux
                 if "time" in result.summary else np.zeros_like(flux))
        floor = size(mesh + steps)
        if error(rule) <= floor:
            return Budget(sampler, rule, (size(mesh), size(steps), error(rule)),
                          float(f"{floor / 10:.0e}"), reference + mesh + steps)
        rule = fewest(floor)


def shortcuts(coarse: bool, single: bool) -> tuple[str, ...]:
    return (f"Solver/Coarse directions={str(coarse).lower()}",
            f"Solver/Single precision={str(single).lower()}")


def variants(method: str) -> list[Variant]:
    """The settings of a method, of which the fastest counts."""
    if method == PLAIN:
        return [Variant(FULL)]
    if method not in (FULL, SKETCHED):  # These choose their shortcuts, or have none.
        return [Variant(method)]
    return [Variant(method, entries=shortcuts(*choice))
            for choice in ((True, True), (False, True), (False, False))]


def gains(run: Summary) -> list[str]:
    """Of ψ, in numbers and in bytes. A steady run stores no ψ by any method."""
    if "low_rank" not in run or "time" not in run:
        return ["", ""]
    return [f"{1 / run['low_rank'][key]:.1f}" for key in ("entries", "compression")]


def measure(runner: Runner, problem: Problem, rule: Rule) -> Iterator[Measurement]:
    """Full rank and then each other method of the problem, in its fastest setting."""
    found = budget(runner, problem)
    case = with_rule(problem.case, rule).set(f"Solver/Tolerance={found.tolerance}")
    entrants = [(method, variant) for method in (FULL, *problem.methods)
                for variant in variants(method)]
    runs = runner.race(case.set("Output/Fields=false"), *(variant for _, variant in entrants))
    for method in (FULL, *problem.methods):
        run, variant = min(((run, variant) for run, (name, variant) in zip(runs, entrants)
                            if name == method), key=lambda pair: solving(pair[0]))
        error = found.total_error(case.set(*variant.entries), variant.method)
        yield Measurement(method, error, run)


def row(problem: Problem, measurement: Measurement) -> list[str]:
    method, error, run = measurement
    return [f"{problem.name}, {run['directions']}" if method == FULL else "", method,
            f"{error:.1e}", f"{solving(run):.2f}", f"{run['peak_memory_mb']:.0f}", *gains(run)]


def rows(runner: Runner, problem: Problem, rule: Rule) -> Table:
    return (row(problem, measurement) for measurement in measure(runner, problem, rule))


HEADER = ["Problem, directions", "Method", "Total error", "Solve, s", "Memory, MB", "Fewer numbers",
          "Fewer bytes"]


def errors(runner: Runner) -> Table:
    yield ["Problem", "Error of the mesh", "Of the steps", "Directions that suffice", "Their error",
           "`Tolerance`"]
    for problem in PROBLEMS:
        found = budget(runner, problem)
        mesh, steps, directions = (f"{error:.1e}" if error else "" for error in found.errors)
        yield [problem.name, mesh, steps, str(found.rule), directions, f"{found.tolerance:.0e}"]


def equal(runner: Runner) -> Table:
    yield HEADER
    for problem in PROBLEMS:
        yield from rows(runner, problem, budget(runner, problem).rule)


def given(runner: Runner) -> Table:
    yield HEADER
    for problem in PROBLEMS:
        if problem.given:
            yield from rows(runner, problem, problem.given)
