"""An output folder of ranksweep."""

import csv
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from . import group_edges, vtu
from .arrays import Reals
from .errors import InputError
from .field import Field
from .tally import Tally, read_tallies

FORMAT_VERSION = 1
_AXIS_NAMES = {"cartesian": "xyz", "cylindrical": "rzθ", "spherical": "r"}

Columns = dict[str, Reals]


class Result:
    """The files of one finished run. `summary` holds summary.json."""

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder)
        path = self.folder / "summary.json"
        if not path.is_file():
            raise InputError(f"{self.folder} has no summary.json. "
                             "Give the output folder of a finished run.")
        try:
            self.summary: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
            version = self.summary["format_version"]
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path} is not a summary of ranksweep ({error}). "
                             "Run ranksweep again.") from error
        if version != FORMAT_VERSION:
            raise InputError(f"{path} has format version {version}, not {FORMAT_VERSION}. "
                             "Use the commands that came with the program that wrote it.")

    @property
    def dimension(self) -> int:
        return int(self.summary["dimension"])

    @property
    def geometry(self) -> str:
        return str(self.summary.get("geometry", "cartesian"))

    @property
    def axis_names(self) -> str:
        """A letter for each of the axes that the files call x, y and z in any geometry."""
        return _AXIS_NAMES[self.geometry]

    def iterations(self) -> Columns:
        """The columns of iterations.csv."""
        return _read_columns(self.folder / "iterations.csv")

    def steps(self) -> Columns:
        """The columns of steps.csv; none for a steady problem."""
        return _read_columns(self.folder / "steps.csv") if "time" in self.summary else {}

    def lines(self) -> list[Columns]:
        """The columns of line-1.csv, line-2.csv and so on."""
        lines: list[Columns] = []
        while (path := self.folder / f"line-{len(lines) + 1}.csv").is_file():
            lines.append(_read_columns(path))
        return lines

    def tallies(self) -> dict[str, Tally]:
        """The named tallies, in the order of the input."""
        return read_tallies(self.summary)

    def profile(self, name: str) -> Columns:
        """The columns of a tally's tally-N.csv; none unless it is on a plane, in 2D or 3D."""
        names = list(self.summary.get("tallies", {}))
        if name not in names:
            raise InputError(f"{self.folder} has no tally {name}. "
                             f"It has {', '.join(names) or 'none'}.")
        path = self.folder / f"tally-{names.index(name) + 1}.csv"
        return _read_columns(path) if path.is_file() else {}

    def sensitivities(self) -> dict[str, dict[str, float]]:
        """d ln(result) / d ln(factor), by region and by the quantity that the factor is on."""
        return dict(self.summary.get("sensitivities", {}))

    def accuracy_history(self) -> Columns:
        """The figures of each cycle of Solver/Accuracy; none without it."""
        cycles = self.summary.get("accuracy", {}).get("history") or [{}]
        return {key: np.array([cycle[key] for cycle in cycles], dtype=float) for key in cycles[0]}

    def wanted_accuracy(self) -> float | None:
        """The entry Solver/Accuracy of parameters.prm, if it is a plain number."""
        try:
            text = (self.folder / "parameters.prm").read_text(encoding="utf-8", errors="replace")
            entry = re.search(r"^ *set Accuracy *=(.*)", text, re.MULTILINE)
            return float(entry[1]) if entry else None
        except (OSError, ValueError):
            return None

    def angular_rule(self) -> Columns:
        """The columns of directions.csv, for the first octant; none for the product rule."""
        path = self.folder / "directions.csv"
        if not path.is_file():
            return {}
        rule = _read_columns(path)
        if list(rule) != ["x", "y", "z", "weight"] or not rule["weight"].sum() > 0:
            raise InputError(f"{path} is damaged. Run ranksweep again.")
        return rule

    def pin_powers(self) -> Reals | None:
        """The rows of pin-powers.csv, from the lower corner; none without a lattice."""
        path = self.folder / "pin-powers.csv"
        try:
            return np.loadtxt(path, delimiter=",", ndmin=2) if path.is_file() else None
        except ValueError as error:
            raise InputError(f"{path} is damaged ({error}). Run ranksweep again.") from error

    def group_edges(self) -> Reals | None:
        """The G + 1 energies that bound the groups, in their order; none if they are not known."""
        return group_edges.read(self.summary, self.folder / "parameters.prm")

    def flux_name(self, group: int | None) -> str:
        """The field that holds φ of a group, counted from 1; by default the sum over all."""
        n_groups = self.summary.get("groups", 1)
        if group is not None and not 1 <= group <= n_groups:
            raise InputError(f"There is no group {group}. Give one from 1 to {n_groups}.")
        return "scalar_flux" if group is None or n_groups == 1 else f"scalar_flux_{group}"

    def group_of_flux_file(self, group: int | None) -> int | None:
        """The number in the name of a group's angular flux file; by default the first group's."""
        return None if self.summary.get("groups", 1) == 1 else group or 1

    def times(self) -> list[float]:
        """The times at which fields were written; none with `Fields = false`."""
        return [time for time, _ in self._frames()]

    def nearest_time(self, time: float | None = None) -> float:
        """The time of the frame nearest to a time; by default of the last frame."""
        times = self.times()
        if not times:
            raise InputError(f"{self.folder} has no solution.pvd. "
                             "Run ranksweep with Output/Fields = true.")
        return times[-1 if time is None else int(np.argmin(np.abs(np.array(times) - time)))]

    def fields(self, time: float | None = None) -> dict[str, Field]:
        """The fields by name, in the frame nearest to a time; by default in the last frame."""
        frame = dict(self._frames())[self.nearest_time(time)]
        return vtu.read_fields(frame, self.dimension, self.summary["degree"])

    def caption(self, time: float | None = None) -> str:
        """A line that says how the result was obtained, and at which time if it has one."""
        parts = [self.summary["method"], f"{self.summary['cells']} cells",
                 f"degree {self.summary['degree']}", f"{self.summary['directions']} directions"]
        if self.geometry != "cartesian":
            parts.insert(0, self.geometry)
        if "time" in self.summary and self.times():
            parts.append(f"t = {self.nearest_time(time):g}")
        elif "low_rank" in self.summary:
            parts.append(f"rank {self.summary['low_rank']['rank']}")
        if "k_effective" in self.summary:
            parts.append(f"k = {self.summary['k_effective']:.5f}")
        if not self.summary["converged"]:
            parts.append("NOT CONVERGED")
        return ", ".join(parts)

    def _frames(self) -> list[tuple[float, Path]]:
        path = self.folder / "solution.pvd"
        return vtu.read_frames(path) if path.is_file() else []


def _read_columns(path: Path) -> Columns:
    """Read a table of numbers under a row of names. An empty entry becomes NaN."""
    try:
        with path.open(newline="", encoding="utf-8") as file:
            names, *rows = csv.reader(file)
        values = np.array([[float(entry or "nan") for entry in row] for row in rows])
        return dict(zip(names, values.reshape(len(rows), len(names)).T))
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is missing or damaged ({error}). Run ranksweep again.") from error
