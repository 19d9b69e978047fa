"""What Solver/Accuracy costs, against the quickest uniform setting that gives the known answer."""
import json
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cases import ROOT, Runner, Summary, Table, total

COUNTS = 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024
DEGREES = 1, 2, 3, 4
# A uniform setting is given up when it takes this many times as long as the search, or so long.
PATIENCE, MOST_SECONDS = 3, 20

# Positions in the lists above: the factor on the cells, the degree, and the angles of an octant.
Setting = tuple[int, ...]


class Outcome(NamedTuple):
    summary: Summary
    errors: NDArray[np.float64]  # of each result, relative
    wall_seconds: float
    chosen: str  # accuracy-settings.prm, if there is one

    @property
    def error(self) -> float:
        return float(max(abs(self.errors)))

    def distance(self, errors: NDArray[np.float64]) -> float:
        return float(max(abs(self.errors - errors)))


def solve(runner: Runner, path: Path, *entries: str, limit: float | None = None) -> Outcome | None:
    """Gives nothing if the run fails, or takes longer than the limit."""
    comments = " ".join(re.findall(r"^#(.*)", path.read_text(), re.MULTILINE))
    answers = np.array(comments.partition("Answers:")[2].split(), dtype=float)
    with tempfile.TemporaryDirectory() as name:
        folder, start = Path(name), time.monotonic()
        command = [str(runner.build / "ranksweep"), str(path), "-o", name, "-j", "1"]
        for entry in "Output/Fields=false", *entries:
            command += ["--set", entry]
        try:
            subprocess.run(command, check=True, capture_output=True, timeout=limit)
        except subprocess.SubprocessError:
            return None
        seconds = time.monotonic() - start
        summary = json.loads((folder / "summary.json").read_text())
        chosen = "".join(file.read_text() for file in folder.glob("accuracy-settings.prm"))
    results = [*summary["probes"], *(tally["value"] for tally in summary["tallies"].values()),
               *([summary["k_effective"]] if "k_effective" in summary else [])]
    return Outcome(summary, np.array(results) / answers - 1, seconds, chosen)


class UniformSearch:
    """Tries product rules, and even cells between planes on the outlines."""

    def __init__(self, runner: Runner, path: Path, accuracy: float, limit: float) -> None:
        self.runner, self.path, self.accuracy, self.limit = runner, path, accuracy, limit
        first = solve(runner, path, "Solver/Accuracy seconds=1e-9")
        assert first
        self.dimension = first.summary["dimension"]
        self.mesh = re.findall(r"set (\w) planes *= (.*)\n *set \w cells *= (.*)", first.chosen)
        self.options = ["Output/Probe method=field"]
        if self.dimension == 1:
            self.options.append("Discretization/Polar rule=double gauss")
        elif first.summary["probes"]:
            self.options.append("Output/Probe method=traced")
        self.solve = cache(self._solve)

    def _solve(self, setting: Setting, option: str) -> Outcome | None:
        cells, degree, polar, azimuthal = setting
        entries = ["Solver/Accuracy=", f"Solver/Tolerance={self.accuracy / 100}", option,
                   "Discretization/Region outlines=resolved",
                   f"Discretization/Degree={DEGREES[degree]}",
                   f"Discretization/Polar angles={2 * COUNTS[polar]}",
                   f"Discretization/Azimuthal angles={4 * COUNTS[azimuthal]}"]
        for axis, planes, counts in self.mesh[:self.dimension]:
            finer = ",".join(str(int(count) * COUNTS[cells]) for count in counts.split(","))
            entries += [f"Mesh/{axis} planes={planes}", f"Mesh/{axis} cells={finer}"]
        return solve(self.runner, self.path, *entries, limit=self.limit)

    def neighbours(self, setting: Setting, step: int,
                   option: str) -> Iterator[tuple[Setting, Outcome]]:
        for i in range(3 if self.dimension == 1 else 4):
            other = (*setting[:i], setting[i] + step, *setting[i + 1:])
            if 0 <= other[i] < len(DEGREES if i == 1 else COUNTS):
                if outcome := self.solve(other, option):
                    yield other, outcome

    def quickest_with(self, option: str) -> tuple[Setting, Outcome] | None:
        """Refines what changes the results most until they are right, and then coarsens."""
        setting: Setting = 0, 0, 1, 1
        outcome = self.solve(setting, option)
        while outcome and outcome.error > self.accuracy:
            errors, offers = outcome.errors, list(self.neighbours(setting, 1, option))
            if not offers:
                return None
            right = [offer for offer in offers if offer[1].error <= self.accuracy]
            setting, outcome = (min(right, key=lambda offer: total(offer[1].summary)) if right else
                                max(offers, key=lambda offer: offer[1].distance(errors)))
        while right := [offer for offer in self.neighbours(setting, -1, option)
                        if offer[1].error <= self.accuracy]:
            setting, outcome = min(right, key=lambda offer: total(offer[1].summary))
        return (setting, outcome) if outcome else None

    def quickest(self) -> Outcome | None:
        """The best of three runs."""
        found = [(*best, option) for option in self.options if (best := self.quickest_with(option))]
        if not found:
            return None
        setting, outcome, option = min(found, key=lambda best: total(best[1].summary))
        return fastest([self._solve(setting, option) for _ in range(3)] + [outcome])


def fastest(outcomes: list[Outcome | None]) -> Outcome:
    return min(filter(None, outcomes), key=lambda outcome: total(outcome.summary))


def compare(runner: Runner, path: Path, accuracy: float) -> tuple[list[str], list[float]]:
    """Three entries of the table, and the ratios of the times without and with the start."""
    own = fastest([solve(runner, path, f"Solver/Accuracy={accuracy}")])
    if own.wall_seconds < 5:
        own = fastest([own, solve(runner, path, f"Solver/Accuracy={accuracy}")])
    limit = min(PATIENCE * own.wall_seconds, MOST_SECONDS)
    uniform = UniformSearch(runner, path, accuracy, limit).quickest()
    inside, whole = (total(uniform.summary), uniform.wall_seconds) if uniform else (limit, limit)
    return ([f"{own.error:.3%}" if own.summary["accuracy"]["reached"] else "not reached",
             f"{total(own.summary):.2g}", f"{inside:.2g}" if uniform else f"> {limit:.2g}"],
            [total(own.summary) / inside, own.wall_seconds / whole])


def searches(runner: Runner) -> Table:
    yield ["Problem", "To 1%: true error", "s", "Uniform, s", "To 0.1%: true error", "s",
           "Uniform, s"]
    ratios: list[list[float]] = []
    for path in sorted(ROOT.glob("prm/accuracy/*.prm")):
        accuracies = [1e-2] if path.stem == "kobayashi" else [1e-2, 1e-3]  # As its answers allow.
        entries, own = zip(*(compare(runner, path, accuracy) for accuracy in accuracies))
        ratios += own
        yield [path.stem, *sum(entries, []), "", "", ""][:7]
    inside, whole = (median(column) for column in zip(*ratios))
    print(f"The median ratio is {inside:.1f}, or {whole:.1f} with the start of the process.")
