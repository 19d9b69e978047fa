#!/usr/bin/python3
"""Measures the figures of docs/performance.md, and rewrites its tables and its plot."""
import argparse
import contextlib
import json
import re
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path

import matplotlib.pyplot as plt  # type: ignore[import]

from cases import (AUTOMATIC, BRUNNER, FULL, LARGE, LOCAL, MILLION_CELLS, PAPER, PIN_CELL, PULSE,
                   QUARTER_MILLION_CELLS, ROOT, SKETCHED, STREAMING_3D, THICK, THICK_3D, Case,
                   Runner, Summary, Variant, banded, solving, total, transport)

# The first row is the header.
Table = Iterator[list[str]]


def micro(runner: Runner, pattern: str) -> dict[str, Summary]:
    output = subprocess.run([runner.build / "benchmarks/kernels", f"--benchmark_filter={pattern}",
                             "--benchmark_format=json"], check=True, stdout=subprocess.PIPE).stdout
    return {row["name"].split("/iterations")[0]: row for row in json.loads(output)["benchmarks"]}


def difference(summary: Summary, reference: Summary) -> str:
    return f"{abs(summary['scalar_flux']['l2'] / reference['scalar_flux']['l2'] - 1):.0e}"


def sweeps(runner: Runner) -> Table:
    yield ["ns a cell and direction", "SIMD, constant", "SIMD, varying", "scalar, constant",
           "scalar, varying"]
    rows = micro(runner, "sweep/")
    for dim, degree in ((2, 1), (2, 2), (3, 1), (3, 2)):
        yield [f"{dim}D, degree {degree}",
               *(f"{rows[f'{kind}/{dim}d/degree_{degree}/{medium}']['ns']:.3g}"
                 for kind in ("sweep", "scalar_sweep") for medium in ("constant", "varying"))]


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


def thick(runner: Runner) -> Table:
    yield ["σ_s = 100", "Method", "Sweeps", "Transport, s", "Gain", "Whole run, s",
           "‖φ‖ against full rank"]
    for name, case in (("256² cells, CL(128,64)", THICK),
                       ("32³ cells, CL(96,48)", THICK_3D.sized(32, 96))):
        methods = FULL, SKETCHED, AUTOMATIC
        runs = dict(zip(methods, runner.race(case, *map(Variant, methods))))
        for method, run in runs.items():
            yield [name, method, str(run["sweeps"]), f"{transport(run):.2f}",
                   f"{transport(runs[FULL]) / transport(run):.1f}", f"{total(run):.2f}",
                   "" if method == FULL else difference(run, runs[FULL])]


def paper(runner: Runner) -> Table:
    yield ["Transport, s", "low rank", "sketched low rank", "Gain", "full rank"]
    for name in ("lattice", "variable-scattering", "pin-cell"):
        case = Case(f"paper/{name}.prm")
        slow, fast, full = (transport(runner.run(case, method))
                            for method in (PAPER, SKETCHED, FULL))
        yield [name, f"{slow:.1f}", f"{fast:.2f}", f"{slow / fast:.0f}", f"{full:.3f}"]


def automatic(runner: Runner) -> Table:
    yield ["Problem", "automatic ends as", "Its solve time over full rank's",
           "Its memory over full rank's"]
    for file in sorted((ROOT / "prm").rglob("*.prm")):
        case = Case(str(file.relative_to(ROOT / "prm"))).set("Output/Fields=false")
        if file.parent.name != "paper" and case.file != THICK.file:
            chosen, full = runner.race(case, Variant(AUTOMATIC), Variant(FULL))
            if full["dimension"] > 1:  # The solve of a slab is too short to time.
                yield [case.file, chosen["method"], f"{solving(chosen) / solving(full):.2f}",
                       f"{chosen['peak_memory_mb'] / full['peak_memory_mb']:.2f}"]


def scaling(runner: Runner) -> Table:
    parts = "setup", "transport", "acceleration", "checks", "output", "total"
    yield ["By `automatic`", "Passes", "Set-up, s", "Transport, s", "Diffusion, s", "Checks, s",
           "Output, s", "Total, s", "Memory, MB"]
    for name, case in (("Pin cell, 1000² cells, CL(16,8)", MILLION_CELLS),
                       ("σ_s = 10, 64³ cells, CL(16,8)", QUARTER_MILLION_CELLS),
                       ("Pin cell, 320² cells, CL(128,64)", PIN_CELL.sized(320, 128))):
        run = runner.run(case, AUTOMATIC)
        yield [name, str(run["iterations"]), *(f"{run['seconds'][part]:.2f}" for part in parts),
               f"{run['peak_memory_mb']:.0f}"]


def transients(runner: Runner) -> Table:
    yield ["Problem", "Method", "ψ is smaller by", "Whole run, s", "Memory, MB",
           "‖φ‖ against full rank"]
    for name, case, methods in (
            ("Lattice", BRUNNER, [LOCAL]),
            ("Lattice, Tolerance = 1e-4", BRUNNER.set("Solver/Tolerance=1e-4"), [LOCAL]),
            ("Pulse", PULSE, [LOCAL, SKETCHED]), ("Cube", STREAMING_3D, [LOCAL])):
        full = runner.run(case, FULL)
        yield [name, FULL, "", f"{total(full):.1f}", f"{full['peak_memory_mb']:.0f}", ""]
        for method in methods:
            run = runner.run(case, method)
            yield ["", method, f"{1 / run['low_rank']['compression']:.0f}", f"{total(run):.1f}",
                   f"{run['peak_memory_mb']:.0f}", difference(run, full)]


def large(runner: Runner) -> Table:
    yield ["One full ψ, GB", "automatic ends as", "ψ is smaller by", "Memory, GB"]
    run = runner.run(LARGE, AUTOMATIC, threads=2)
    yield [f"{8e-9 * run['dofs'] * run['directions']:.1f}", run["method"],
           f"{1 / run['low_rank']['compression']:.0f}",
           f"{run['peak_memory_mb'] * 2**20 / 1e9:.1f}"]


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


def thermal(runner: Runner) -> Table:
    yield ["Problem", "Method", "ψ is smaller by", "Passes a step", "Whole run, s", "Memory, MB",
           "T against full rank"]
    for name, file in (("Crooked pipe", "benchmarks/crooked-pipe.prm"),
                       ("Hot spot, 16 groups", "examples/hot-spot.prm")):
        full, local = (runner.run(Case(file), method, threads=2) for method in (FULL, LOCAL))
        gap = max(abs(a / b - 1) for a, b in zip(*(run["temperature"]["probes"]
                                                   for run in (local, full))))
        for run, label in (full, name), (local, ""):
            gain = f"{1 / run['low_rank']['largest_compression']:.0f}" if run is local else ""
            yield [label, run["method"], gain,
                   f"{run['total_iterations'] / run['time']['steps']:.0f}", f"{total(run):.0f}",
                   f"{run['peak_memory_mb']:.0f}", f"{gap:.0e}" if run is local else ""]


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


def winners(runner: Runner) -> Table:
    """Draws the plot, and holds the automatic method against the faster of the other two."""
    sigmas, angles = (1, 10, 100, 1000), (16, 32, 64, 128, 256)
    counts = [n * n // 4 for n in angles]
    yield ["Time over the fastest other method's", *(f"{n} directions" for n in counts)]
    figure, axes = plt.subplots(figsize=(6.4, 4), layout="constrained")
    for sigma in sigmas:
        gains, cells = [], []
        for n in angles:
            case = THICK.sized(96, n).set(f"Medium/Scattering={sigma}", "Output/Fields=false")
            full, chosen = runner.race(case, Variant(FULL), Variant(AUTOMATIC))
            best = solving(full)
            # In a thin medium the sketched method can take many times as long.
            with contextlib.suppress(subprocess.TimeoutExpired):
                best = min(best, solving(runner.run(case, SKETCHED, timeout=total(full) + 0.5)))
            gains.append(solving(full) / solving(chosen))
            cells.append(f"{solving(chosen) / best:.2f}" + "*" * (chosen["method"] == SKETCHED))
        axes.loglog(counts, gains, "o-", label=f"σ_s = {sigma}")
        yield [f"σ_s = {sigma}", *cells]
    axes.axhline(1, color="black", linewidth=0.8)
    axes.set_xticks(counts, [str(n) for n in counts])
    axes.tick_params(axis="x", which="minor", bottom=False)
    axes.set(xlabel="directions", ylabel="solve time: full rank over automatic")
    axes.legend()
    figure.savefig(ROOT / "docs/figures/winners.png", dpi=110)


SECTIONS: dict[str, Callable[[Runner], Table]] = {
    section.__name__: section for section in
    (sweeps, adapted, setup, blocks, thick, paper, automatic, scaling, transients, large,
     groups, moments, thermal, parallel, memory, winners)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    arguments = parser.parse_args()
    plt.switch_backend("agg")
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
