"""What tables, voxels and meshed parts cost, beside the same problem without them."""
import tempfile
import time
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from cases import AUTOMATIC, THICK_3D, Case, Runner, Table, transport

BOX = THICK_3D.set("Medium/Scattering=1", "Medium/Absorption=0.1", "Medium/Source=1",
                   "Output/Fields=false", "Solver/Tolerance=1e-3")


def write_opacities(path: Path, n: int) -> None:
    """Those of Larsen's problem."""
    temperature, energy = np.meshgrid(np.geomspace(1e-6, 2, n), np.geomspace(1e-5, 1e3, n + 2))
    opacity = -np.expm1(-energy / temperature) / energy**3
    np.savetxt(path, np.column_stack([temperature.ravel(), energy.ravel(), opacity.ravel()]))


def write_ball(path: Path, n: int) -> None:
    """A cube of n³ cubes, each of six tetrahedra, which is mapped onto a ball."""
    nodes = np.array(list(product(np.linspace(-1, 1, n + 1), repeat=3)))
    radii = np.linalg.norm(nodes, axis=1).clip(1e-300)
    nodes = 0.013 + 0.9 * nodes * (abs(nodes).max(axis=1) / radii)[:, np.newaxis]
    x, y, z = (n + 1)**2, n + 1, 1
    lowest = 1 + np.indices((n, n, n)).reshape(3, -1).T @ [x, y, z]
    steps = [[0, a, b, x + y + z] for a, b in pairwise((x, x + y, y, y + z, z, x + z, x))]
    corners = np.add.outer(lowest, steps).reshape(-1, 4)
    with path.open("w") as file:
        file.write(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(nodes)}\n")
        np.savetxt(file, np.c_[1:len(nodes) + 1, nodes], "%d %.16g %.16g %.16g")
        file.write(f"$EndNodes\n$Elements\n{len(corners)}\n")
        np.savetxt(file, np.c_[1:len(corners) + 1, corners], "%d 4 2 1 1 %d %d %d %d")
        file.write("$EndElements\n")


def seconds(runner: Runner, case: Case) -> dict[str, float]:
    """The least of two runs. The set-up includes reading the files, and starting the program."""
    rounds = []
    for _ in range(2):
        start = time.monotonic()
        summary = runner.run(case, AUTOMATIC)
        whole, parts = time.monotonic() - start, summary["seconds"]
        rounds.append({"Whole run": whole, "Set-up": whole - parts["total"] + parts["setup"],
                       "Sweeps": transport(summary), "Diffusion": parts["acceleration"]})
    return {name: min(times[name] for times in rounds) for name in rounds[0]}


def data(runner: Runner) -> Table:
    yield ["Problem", "What is timed", "Without, s", "With, s", "Ratio"]

    def rows(name: str, plain: dict[str, float], case: Case, *parts: str) -> Table:
        own = seconds(runner, case)
        for part in parts:
            yield [name, part, f"{plain[part]:.1f}", f"{own[part]:.1f}",
                   f"{own[part] / plain[part]:.2f}"]

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "opacity.csv"
        larsen = Case("benchmarks/larsen.prm").set("Output/Fields=false")
        plain = seconds(runner, larsen)
        for n in 30, 120, 240:
            write_opacities(path, n)
            yield from rows(f"Larsen's, with a table of {n} × {n + 2}", plain, larsen.set(
                f"Table k/File={path}", "Table k/Interpolation=logarithmic",
                "Medium/Absorption=k(T, E)", "Medium/Region thick/Absorption=1000 * k(T, E)"),
                "Whole run")

        path = Path(folder) / "cloud.npy"
        np.save(path, np.random.default_rng(0).uniform(0.2, 1.8, (100, 100, 100)))
        box = BOX.sized(100, 16)
        yield from rows("100³ random voxels, a cell each", seconds(runner, box), box.set(
            f"Table c/File={path}", "Table c/Interpolation=nearest",
            "Medium/Scattering=c(x, y, z)"), "Set-up", "Sweeps", "Diffusion")

        path = Path(folder) / "ball.msh"
        box = BOX.sized(64, 16)
        plain = seconds(runner, box)
        for n in 26, 56:
            write_ball(path, n)
            yield from rows(f"A ball of {6 * n**3:,} tetrahedra, on 64³ cells", plain, box.set(
                f"Medium/Region ball/File={path}", "Medium/Region ball/Scattering=3"), "Set-up")
