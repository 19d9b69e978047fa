#!/usr/bin/python3
"""Measures the figures of docs/performance.md, and redraws its plots.

Every table is printed. One that has a marker <!-- name --> on that page is also written there."""
import argparse
import json
import re
import subprocess
from collections.abc import Callable
from itertools import product
from pathlib import Path

from cases import (AUTOMATIC, FULL, MILLION_CELLS, PAPER, PIN_CELL, QUARTER_MILLION_CELLS, ROOT,
                   SECOND_DEGREE, THICK, THICK_3D, Case, Runner, Summary, Table, Variant, banded,
                   solving, total, transport)
from costs import costs
from degrees import degrees
from equal_error import equal, errors, given
from histories import histories
from own_data import data
from rules import ducts, rules
from searches import searches
from spectra import spectra
from trains import trains


def micro(runner: Runner, pattern: str) -> dict[str, Summary]:
    output = subprocess.run([runner.build / "benchmarks/kernels", f"--benchmark_filter={pattern}",
                             "--benchmark_format=json"], check=True, stdout=subprocess.PIPE).stdout
    return {row["name"].split("/iterations")[0]: row for row in json.loads(output)["benchmarks"]}


def sweeps(runner: Runner) -> Table:
    yield ["ns a cell and direction", "Uniform", "A σ for each cell", "σ varies in each cell",
           "Uniform, and ψ is kept"]
    rows = micro(runner, "sweep/")
    for dim, degree in product((2, 3), range(1, 5)):
        times = (rows[f"sweep/{dim}d/degree_{degree}/{medium}"]["ns"]
                 for medium in ("constant", "voxels", "smooth", "kept"))
        yield [f"{dim}D, degree {degree}", *(f"{ns:.{1 if ns < 100 else 0}f}" for ns in times)]


def rings(runner: Runner) -> Table:
    yield ["ns a cell and direction", "X-Y", "R-Z", "Ratio"]
    rows = micro(runner, "^sweep/2d/.*/(voxels|rings)")
    for degree in range(1, 5):
        flat, round_ = (rows[f"sweep/2d/degree_{degree}/{kind}"]["ns"]
                        for kind in ("voxels", "rings"))
        yield [f"Degree {degree}", f"{flat:.1f}", f"{round_:.1f}", f"{round_ / flat:.1f}"]


def faces(runner: Runner) -> Table:
    kinds = "reflecting", "periodic", "white", "lambertian 0.5", "fresnel 1.4"
    yield ["Passes with σ_s", *(f"`{kind}`" for kind in kinds)]
    for scattering in 1, 10, 100, 1000, 10000:
        case = THICK.sized(32, 16).set(f"Medium/Scattering={scattering}", "Medium/Absorption=0.01",
                                       "Medium/Source=exp(-8 * (x - 0.4)^2 - y^2)")
        runs = (runner.run(case.set(f"Boundary/X lower={kind}", f"Boundary/X upper={kind}"), FULL)
                for kind in kinds)
        yield [str(scattering), *(str(run["iterations"]) for run in runs)]


def adapted(runner: Runner) -> Table:
    yield ["ns a cell and direction", "Uniform", "With hanging nodes", "Ratio"]
    rows = micro(runner, "^sweep/.d/degree_1/(constant|refined)")
    for dim in (2, 3):
        uniform, refined = (rows[f"sweep/{dim}d/degree_1/{mesh}"]["ns"]
                            for mesh in ("constant", "refined"))
        yield [f"{dim}D, degree 1", f"{uniform:.3g}", f"{refined:.3g}", f"{refined / uniform:.2f}"]


def setup(runner: Runner) -> Table:
    yield ["Mesh", "A triangulation and a DoFHandler, s", "All of set-up, s", "Ratio"]
    no_solve = "Solver/Tolerance=0.99", "Output/Fields=false"
    for name, case, mesh in (("1000²", MILLION_CELLS, ["2", "1000"]),
                             ("64³", QUARTER_MILLION_CELLS, ["3", "64"])):
        command = [str(runner.build / "benchmarks/bare_mesh"), *mesh]
        rounds = [(float(subprocess.check_output(command)),
                   runner.run(case.set(*no_solve), FULL)["seconds"]["setup"]) for _ in range(3)]
        bare, whole = min(pair[0] for pair in rounds), min(pair[1] for pair in rounds)
        yield [f"{name} cells", f"{bare:.2f}", f"{whole:.2f}", f"{whole / bare:.2f}"]


def blocks(runner: Runner) -> Table:
    yield ["Building block", "Cost"]
    rows = micro(runner, "inner_step|diffusion")
    step, reference = rows["inner_step"]["step_ms"], rows["inner_step"]["reference_ms"]
    yield ["An inner step of the paper's method, at rank 200 on 80² cells",
           f"{step:.1f} ms: {step / reference:.2f} times six passes over the basis and q solves"]
    for name, mesh in (("80", "80²"), ("320", "320²"), ("3d_32", "32³")):
        row = rows[f"diffusion/{name}"]
        yield [f"A diffusion solve to 1e-10, pin cell, {mesh} cells",
               f"{row['cg_iterations']:.0f} CG iterations, {row['real_time']:.0f} ms"]


def scaling(runner: Runner) -> Table:
    parts = "setup", "transport", "acceleration", "checks", "output", "total"
    yield ["By `automatic`", "Passes", "Set-up, s", "Transport, s", "Diffusion, s", "Checks, s",
           "Output, s", "Total, s", "Memory, MB"]
    for name, case in (("Pin cell, 1000² cells, CL(16,8)", MILLION_CELLS),
                       ("σ_s = 10, 64³ cells, CL(16,8)", QUARTER_MILLION_CELLS),
                       ("σ_s = 10, 24³ cells of degree 2, CL(32,16)", SECOND_DEGREE),
                       ("Pin cell, 320² cells, CL(128,64)", PIN_CELL.sized(320, 128))):
        run = runner.run(case, AUTOMATIC)
        yield [name, str(run["iterations"]), *(f"{run['seconds'][part]:.2f}" for part in parts),
               f"{run['peak_memory_mb']:.0f}"]


def groups(runner: Runner) -> Table:
    yield ["Problem", "Groups", "Passes", "Whole run, s", "Memory above an empty run, MB"]
    empty = runner.run(THICK.sized(4, 4), AUTOMATIC)["peak_memory_mb"]
    for name, case in (("C5G7", Case("benchmarks/c5g7-2d.prm")),
                       ("Takeda's model 1", Case("benchmarks/takeda-1.prm")),
                       *(("A banded matrix with upscatter", banded(n)) for n in (10, 100))):
        (run,) = runner.race(case, Variant(AUTOMATIC))
        yield [name, str(run["groups"]), str(run["iterations"]), f"{total(run):.1f}",
               f"{run['peak_memory_mb'] - empty:.0f}"]


def moments(runner: Runner) -> Table:
    yield ["Mesh", "Directions", "Isotropic", "Order 3", "Ratio"]
    for base, cells, azimuthal in ((THICK, 96, 16), (THICK, 96, 32), (THICK, 96, 64),
                                   (THICK_3D, 20, 16), (THICK_3D, 20, 32)):
        case = base.sized(cells, azimuthal).set("Medium/Scattering=5", "Output/Fields=false",
                                                "Medium/Phase function=henyey-greenstein 0.6")
        runs = runner.race(case, *(Variant(FULL, entries=(f"Discretization/Scattering order={n}",))
                                   for n in (0, 3)))
        plain, third = (1e9 * transport(run) / run["iterations"] / run["cells"] / run["directions"]
                        for run in runs)
        yield [f"{cells}{'²' if base is THICK else '³'}", f"CL({azimuthal},{azimuthal // 2})",
               f"{plain:.1f}", f"{third:.1f}", f"{third / plain:.1f}"]


def parallel(runner: Runner) -> Table:
    yield ["The solve", "One core, s", "Speed-up on two ranks", "Speed-up on two threads"]
    for name, case, method in (("Pin cell, 1000² cells, CL(16,8)", MILLION_CELLS, AUTOMATIC),
                               ("Full rank, 32³ cells, CL(64,32)", THICK_3D.sized(32, 64), FULL)):
        one, ranks, threads = map(solving, runner.race(
            case.set("Output/Fields=false"),
            Variant(method), Variant(method, ranks=2), Variant(method, threads=2)))
        yield [name, f"{one:.2f}", f"{one / ranks:.2f}", f"{one / threads:.2f}"]


def memory(runner: Runner) -> Table:
    yield ["MB a rank, above an empty run", "One rank", "Four ranks", "Share"]
    for name, case, method in (("Full rank, 1000² cells", THICK.sized(1000, 8), FULL),
                               ("The paper's method, 400² cells", THICK.sized(400, 8), PAPER)):
        one, four = (runner.run(case, method, ranks)["peak_memory_mb"]
                     - runner.run(THICK.sized(4, 4), method, ranks)["peak_memory_mb"]
                     for ranks in (1, 4))
        yield [name, f"{one:.0f}", f"{four:.0f}", f"{four / one:.0%}"]


SECTIONS: dict[str, Callable[[Runner], Table]] = {
    section.__name__: section for section in
    (errors, equal, costs, spectra, trains, given, degrees, rules, ducts, searches, histories,
     sweeps, rings, faces, data, adapted, setup, blocks, scaling, groups, moments, parallel,
     memory)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    arguments = parser.parse_args()
    if {"sweeps", "rings", "adapted", "setup", "blocks"} & set(arguments.only):  # Own programs.
        subprocess.run(["cmake", "--build", arguments.build, "--target", "benchmarks"], check=True)

    page = ROOT / "docs/performance.md"
    for name in arguments.only:
        header, *rows = SECTIONS[name](Runner(arguments.build))
        table = "".join(f"| {' | '.join(row)} |\n"
                        for row in (header, ["---"] * len(header), *rows))
        print(table, flush=True)
        page.write_text(re.sub(rf"(<!-- {name} -->\n)(\|.*\n)*", rf"\g<1>{table}",
                               page.read_text()))


if __name__ == "__main__":
    main()
