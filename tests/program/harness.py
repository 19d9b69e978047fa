"""Runs the program as a user does, and reads the folder that it writes.

A problem is the path of a parameter file, or a dict of entries in snake case, as in
dict(x_cells=8, method="low rank", regions={"pin": dict(where="x < 0", source=1)}).
Point sources are given like regions, as in point_sources={"lamp": dict(position="0, 0")}.
The environment names the program (RANKSWEEP) and the MPI launcher (MPIEXEC).
"""

import csv
import json
import os
import random
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
PRM = ROOT / "prm"
EXECUTABLE = os.path.abspath(os.environ.get("RANKSWEEP", ROOT / "build" / "ranksweep"))
MPIEXEC = [os.environ.get("MPIEXEC", "mpiexec"),
           "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--quiet"]
TIMEOUT = 1200  # seconds; only a hang takes this long, even in a debug build

# Open MPI starts sooner if it looks for no network, and ranks that share a core must yield.
os.environ.setdefault("OMPI_MCA_pml", "ob1")
os.environ.setdefault("OMPI_MCA_mpi_yield_when_idle", "1")

LOW_RANK_METHODS = ["low rank", "sketched low rank"]
METHODS = ["full rank"] + LOW_RANK_METHODS
FACES = [f"{axis}_{side}" for axis in "xyz" for side in ("lower", "upper")]

# Every entry of the parameter file, with the default that users rely on.
SECTIONS = {
    "": dict(dimension=2, geometry="cartesian", problem="fixed source"),
    "Mesh": dict(x_planes="-1, 1", x_cells=32, y_planes="-1, 1", y_cells=32,
                 z_planes="-1, 1", z_cells=32),
    "Mesh/Refinement": dict(levels=0, outline_levels=0, cycles=0),
    "Discretization": dict(degree=1, azimuthal_angles=16, polar_angles=8, polar_rule="gauss",
                           fold_mirror_directions=True, region_outlines="cell centres",
                           scattering_order="automatic", angular_rule="product",
                           angular_tolerance=1e-2, directions_file="", first_collision=True),
    "Medium": dict(constants="", scattering=1, absorption=0, source=0, material="",
                   source_spectrum="", phase_function="isotropic", material_energy=""),
    "Medium/Lattice": dict(map="", pitch="", corner="", heights=""),
    "Boundary": dict.fromkeys(FACES, "vacuum") | {f"{face}_spectrum": "" for face in FACES},
    "Solver": dict(method="automatic", iteration="gmres", acceleration="interior penalty",
                   stopping_rule="relative error", tolerance=1e-6, maximum_iterations=200,
                   coarse_directions="automatic", single_precision="automatic",
                   compare_with_full_rank=False, accuracy="", accuracy_seconds=600),
    "Solver/Low rank": dict(samples_per_step=1, candidates=8, sampling="random greedy",
                            basis_update="mgs2-a", residual_tolerance="automatic",
                            flux_tolerance="automatic", truncation_tolerance="automatic",
                            orthogonality_tolerance=1e-10, maximum_projections=6, seed=0),
    "Time": dict(end_time=0, steps=100, scheme="bdf2", speed=1, initial_flux=0,
                 initial_spectrum="", output_every=0, checkpoint_every=0, step_control="fixed",
                 step_tolerance=1e-4, output_times=""),
    "Thermal": dict(radiation_constant="", initial_temperature=0, initial_radiation_temperature="",
                    group_edges="", opacity_mean="planck"),
    "Output": dict(directory="output", fields=True, probes="", lines="", angular_flux=False,
                   current="automatic", probe_method="field", importance="", sensitivities=False),
}
NAMED_SECTIONS = dict(regions="Medium/Region", point_sources="Medium/Point source",
                      materials="Material", pins="Medium/Pin", beams="Boundary/Beam",
                      radiances="Output/Radiance", tallies="Output/Tally", tables="Table")
DEFAULTS = {key: value for entries in SECTIONS.values() for key, value in entries.items()}

# The cheapest problem with an answer worth comparing.
SMALL = dict(x_cells=6, y_cells=5, azimuthal_angles=8, polar_angles=4, absorption=0.5,
             source="exp(-4 * (x^2 + y^2))")


def slow(*values, **options):
    """A case of a parametrised test that only -m slow runs."""
    return pytest.param(*values, marks=pytest.mark.slow, **options)


def entry_path(key):
    """'x_cells' -> 'Mesh/X cells'."""
    section = next(name for name, entries in SECTIONS.items() if key in entries)
    return f"{section}/{key.replace('_', ' ').capitalize()}".lstrip("/")


def as_text(value):
    return str(value).lower() if isinstance(value, bool) else str(value)


def as_points(points):
    return "; ".join(", ".join(repr(float(c)) for c in point) for point in points)


def parameter_text(problem):
    tree = {}
    entries = [(entry_path(key).split("/"), problem[key])
               for key in problem if key not in NAMED_SECTIONS]
    for kind, prefix in NAMED_SECTIONS.items():
        *parents, word = prefix.split("/")
        for name, section in problem.get(kind, {}).items():
            entries += [([*parents, f"{word} {name}", key.replace("_", " ").capitalize()], value)
                        for key, value in section.items()]
    for (*sections, name), value in entries:
        node = tree
        for section in sections:
            node = node.setdefault(section, {})
        node[name] = value

    def render(node):
        return "".join(f"subsection {name}\n{render(value)}end\n" if isinstance(value, dict)
                       else f"set {name} = {as_text(value)}\n" for name, value in node.items())

    return render(tree)


def parse_parameters(text):
    """The entries of a file that the program wrote, as {'Mesh/X cells': '32', ...}."""
    entries, sections = {}, []
    for line in text.splitlines():
        keyword, _, rest = line.partition("#")[0].strip().partition(" ")
        if keyword == "subsection":
            sections.append(rest)
        elif keyword == "end":
            sections.pop()
        elif keyword == "set":
            name, _, value = rest.partition("=")
            entries["/".join(sections + [name.strip()])] = value.strip()
    return entries


def mirrors(faces):
    return dict.fromkeys(faces, "reflecting")


def relative_error(values, exact):
    return np.linalg.norm(np.subtract(values, exact)) / np.linalg.norm(exact)


def assert_same_tallies(run, serial):
    assert run["scalar_flux"] == pytest.approx(serial["scalar_flux"], rel=1e-8)
    for flow in "inflow", "outflow":
        assert run["balance"][flow] == pytest.approx(serial["balance"][flow], rel=1e-8)
    for name, region in serial["regions"].items():
        assert run["regions"][name] == pytest.approx(region, rel=1e-8)
    assert relative_error(*(r.table("line-1.csv")["scalar_flux"] for r in (run, serial))) <= 1e-8


def joined_patches(data):
    size, count = (data["degree"] + 1)**data["dimension"], len(data["weights"]) >> data["dimension"]
    psi = np.full((len(data["weights"]), len(data["cell_sizes"]), size), np.nan)
    cells, spatial, angular = (data[f"patch_{name}"] for name in ("cells", "spatial", "angular"))
    for octant, n_cells, rank in data["patch_table"].astype(int).reshape(-1, 3):
        own, cells = np.split(cells, [n_cells])
        left, spatial = np.split(spatial, [rank * n_cells * size])
        right, angular = np.split(angular, [rank * count])
        psi[octant * count:(octant + 1) * count, own.astype(int)] = np.einsum(
            "kj,kcs->jcs", right.reshape(rank, -1), left.reshape(rank, n_cells, size))
    return psi


def read_angular_flux(path):
    """The datasets and attributes of a flux file; 'psi' is rebuilt where it holds factors."""
    with h5py.File(path, "r") as file:
        data = {name: file[name][()] for name in file}
        for name, value in file.attrs.items():
            data[name] = value.decode() if isinstance(value, bytes) else value
    if data["storage"] == "factors":
        data["psi"] = np.einsum("kcs,k,kj->jcs", data["spatial"], data["singular_values"],
                                data["angular"], optimize=True)
    if data["storage"] == "patches":
        data["psi"] = joined_patches(data)
    return data


class Run:
    """One start of the program. Once it has ended, run['key'] reads its summary.json."""

    def __init__(self, command, cwd, folder, **options):
        self.folder = folder
        self.summary = self.stdout = self.stderr = None
        self.process = subprocess.Popen(command, cwd=cwd, stdin=subprocess.DEVNULL,
                                        stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                                        encoding="utf-8", **options)

    def finish(self, status=0):
        self.stdout, self.stderr = self.process.communicate(timeout=TIMEOUT)
        assert self.process.returncode == status, self.stdout[-2000:] + self.stderr
        assert status != 0 or self.stderr == ""
        if (self.folder / "summary.json").is_file():
            self.summary = json.loads((self.folder / "summary.json").read_text("utf-8"))
        return self

    def wait_until(self, condition):
        """Returns once condition() holds, with the program still running."""
        deadline = time.monotonic() + TIMEOUT
        while not condition():
            assert self.process.poll() is None, self.process.communicate()
            assert time.monotonic() < deadline
            time.sleep(0.002)

    def kill_after_a_checkpoint(self, seed):
        self.wait_until((self.folder / "checkpoint.h5").exists)
        time.sleep(random.Random(seed).uniform(0, 0.3))
        self.process.kill()
        self.process.communicate()

    def __getitem__(self, key):
        return self.summary[key]

    def table(self, name):
        """The columns of a CSV file."""
        with open(self.folder / name, newline="", encoding="utf-8") as file:
            header, *rows = csv.reader(file)
        return {key: np.array([float(row[i] or "nan") for row in rows])
                for i, key in enumerate(header)}

    def angular_flux(self):
        return read_angular_flux(self.folder / "angular_flux.h5")

    def files(self):
        return {str(path.relative_to(self.folder)): path.read_bytes()
                for path in self.folder.rglob("*") if path.is_file()}


class Program:
    """Starts the program in one working folder, and ends whatever a failed test left running."""

    def __init__(self, directory):
        self.directory = directory
        self.runs = []

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for run in self.runs:
            if run.process.poll() is None:
                run.process.terminate()
                try:
                    run.process.communicate(timeout=20)
                except subprocess.TimeoutExpired:
                    run.process.kill()

    def launch(self, *arguments, ranks=1, folder="output", **options):
        launcher = [] if ranks == 1 else MPIEXEC + ["-n", str(ranks)]
        command = launcher + [EXECUTABLE] + [str(argument) for argument in arguments]
        self.runs.append(Run(command, self.directory, self.directory / folder, **options))
        return self.runs[-1]

    def write(self, name, content):
        path = self.directory / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def start(self, problem, /, *arguments, ranks=1, threads=1, folder=None, **entries):
        """The entries amend the problem. Each run has a new output folder unless one is named."""
        if isinstance(problem, dict):
            problem = self.write(f"problem-{len(self.runs)}.prm", parameter_text(problem | entries))
        else:
            for key, value in entries.items():
                arguments += ("--set", f"{entry_path(key)}={as_text(value)}")
        folder = folder or f"output-{len(self.runs)}"
        return self.launch(problem, "-o", folder, "-j", threads, *arguments,
                           ranks=ranks, folder=folder)

    def run(self, problem, /, *arguments, status=0, **options):
        return self.start(problem, *arguments, **options).finish(status)

    def refusal(self, problem, /, *arguments, **options):
        """The message of a run that must end as bad input."""
        return only_message(self.run(problem, *arguments, status=2, **options))


def only_message(run):
    lines = run.stderr.splitlines()
    assert len(lines) == 1 and lines[0].startswith("ranksweep: "), run.stderr
    return lines[0]
