"""The error of the mesh against the time of a run, for each degree.

All runs of a problem have the same directions, so their error does not count."""
import sys
from functools import cache
from typing import NamedTuple

import numpy as np

from cases import AUTOMATIC, LATTICE, ROOT, THICK_3D, Case, Runner, Table, Variant, solving

sys.path.insert(1, str(ROOT / "postprocess"))
from ranksweep_post.arrays import Reals  # noqa: E402
from ranksweep_post.result import Result  # noqa: E402

DEGREES = 1, 2, 3, 4
TARGETS = 1e-2, 3e-3, 1e-3
LONGEST = 3.  # seconds; a degree gets no finer mesh after a run of this length


class Problem(NamedTuple):
    name: str
    case: Case
    meshes: tuple[int, ...]  # Cells an axis.
    reference: int  # The same, at degree 4.


class Point(NamedTuple):
    seconds: float
    error: float


SMOOTH = THICK_3D.set("Medium/Scattering=10", "Medium/Source=exp(-25*(x^2+y^2+z^2))")
PROBLEMS = (
    Problem("Lattice, 2D", LATTICE.with_default_solver(), (10, 20, 40, 80, 160, 240, 320), 320),
    Problem("Source in an absorbing shell, 3D", THICK_3D.set(
        "Medium/Scattering=2", "Medium/Source=max(abs(x), max(abs(y), abs(z))) < 0.25",
        "Medium/Absorption=5 * (abs(max(abs(x), max(abs(y), abs(z))) - 0.625) < 0.125)"),
        (8, 16, 24, 32, 48, 64), 32),
    Problem("Smooth source, 3D", SMOOTH, (4, 6, 8, 12, 16, 24, 32, 48, 64), 28),
    Problem("Smooth source and σ, 3D", SMOOTH.set("Medium/Scattering=10 + 2*x + y*z + 3*y^2 + z"),
            (4, 6, 8, 12, 16, 24, 32, 48), 12))


def sampled_flux(runner: Runner, case: Case) -> Reals:
    """φ on a grid whose spacing is unrelated to that of any mesh."""
    field = Result(runner.kept(case, AUTOMATIC)).fields()["scalar_flux"]
    count = 1009 if len(field.planes) == 2 else 101
    shares = (np.arange(count) + 0.382) / count
    return np.asarray(field.on_grid(*(planes[0] + shares * (planes[-1] - planes[0])
                                      for planes in field.planes)))


@cache
def curves(runner: Runner, problem: Problem) -> dict[int, list[Point]]:
    def variant(degree: int, cells: int) -> Case:
        return problem.case.sized(cells, 32).with_degree(degree)

    exact = sampled_flux(runner, variant(4, problem.reference))
    result: dict[int, list[Point]] = {degree: [] for degree in DEGREES}
    for degree, points in result.items():
        for cells in problem.meshes:
            rivals_reference = 2 * cells * degree > 5 * problem.reference
            if rivals_reference or (points and points[-1].seconds > LONGEST):
                break
            case = variant(degree, cells)
            (run,) = runner.race(case.set("Output/Fields=false"), Variant(AUTOMATIC))
            error = np.linalg.norm(sampled_flux(runner, case) - exact) / np.linalg.norm(exact)
            points.append(Point(run["seconds"]["setup"] + solving(run), float(error)))
    return result


def draw(runner: Runner) -> None:
    from matplotlib.figure import Figure  # type: ignore[import]
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    for axes, problem in zip(figure.subplots(2, 2, sharex=True, sharey=True).flat, PROBLEMS):
        for (degree, points), marker in zip(curves(runner, problem).items(), "os^D"):
            axes.loglog(*zip(*points), marker=marker, label=f"Degree {degree}")
        axes.set_title(problem.name)
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.supxlabel("Set-up and solve, s")
    figure.supylabel("Relative L² error of φ")
    figure.savefig(ROOT / "docs/figures/degrees.png", dpi=90)


def seconds_for(points: list[Point], target: float) -> str:
    """Interpolated between the runs. If the coarsest mesh is good enough, it is its time."""
    if points[-1].error > target:
        return "–"
    logs = np.log(points[::-1])
    return f"{np.exp(np.interp(np.log(target), logs[:, 1], logs[:, 0])):.2g}"


def degrees(runner: Runner) -> Table:
    draw(runner)
    yield ["Seconds at degree 1, 2, 3, 4", *(f"For an error of {target:.0e}" for target in TARGETS)]
    for problem in PROBLEMS:
        yield [problem.name, *(", ".join(seconds_for(points, target)
                                         for points in curves(runner, problem).values())
                               for target in TARGETS)]
