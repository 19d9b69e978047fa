"""What local low rank saves with many groups, beside the fastest setting of full rank."""
import subprocess
from collections.abc import Iterator

import numpy as np

from cases import FULL, LOCAL, ROOT, THICK, Case, Runner, Table, Variant, total
from equal_error import gains, variants

MODERATOR = Case("examples/pulsed-moderator.prm").set("Discretization/Angular rule=quadruple range")
HOT_SPOT = Case("examples/hot-spot.prm").set(
    "Discretization/Azimuthal angles=32", "Discretization/Polar angles=8",
    "Thermal/Group edges=" + ",".join(map(str, np.geomspace(0.03, 18, 65))))
BLOCK = MODERATOR.sized(24, 32).set(
    "Dimension=3", "Mesh/X planes=0,24", "Mesh/Y planes=0,24", "Mesh/Z planes=0,24",
    "Boundary/X lower=reflecting", "Boundary/Z lower=reflecting",
    "Medium/Source=exp(-(x^2 + y^2 + z^2) / 4 - ((t - 6e-6) / 3e-6)^2)",
    "Medium/Region groove/Where=x > 8 && y < 2 && z < 2", "Time/Steps=3", "Output/Probes=")


def with_groups(runner: Runner, n_groups: int) -> Case:
    path = runner.build.resolve() / f"moderator-{n_groups}.xs"
    subprocess.run([ROOT / "scripts/make-moderator.py", path, "--groups", str(n_groups)],
                   check=True)
    return MODERATOR.set(f"Material water/File={path}")


def cases(runner: Runner) -> Iterator[tuple[str, Case]]:
    yield "Pulsed moderator, 40 groups", with_groups(runner, 40)
    yield "120 groups, as shipped", MODERATOR
    yield "400 groups", with_groups(runner, 400)
    yield "120 groups, `Tolerance = 1e-6`", MODERATOR.set("Solver/Tolerance=1e-6")
    yield "Hot spot, 64 groups", HOT_SPOT
    yield "Moderator in 3D, 120 groups", BLOCK


def trains(runner: Runner) -> Table:
    yield ["Problem", "Full ψ, MB", "Trains, MB", "Fewer numbers", "Fewer bytes", "Whole run, s",
           "At full rank", "Memory above an empty run, MB", "At full rank"]
    empty = runner.run(THICK.sized(4, 4), FULL)["peak_memory_mb"]
    for name, case in cases(runner):
        rivals = [] if case is BLOCK else variants(FULL)  # That one would not fit.
        local, *others = runner.race(case.set("Output/Fields=false"), Variant(LOCAL), *rivals)
        size = 8e-6 * local["dofs"] * local["directions"] * local["groups"]
        runs = local, min(others, key=total, default=None)
        yield [name, f"{size:.0f}", f"{size * local['low_rank']['compression']:.1f}", *gains(local),
               *(f"{total(run):.1f}" if run else "" for run in runs),
               *(f"{run['peak_memory_mb'] - empty:.0f}" if run else "" for run in runs)]
