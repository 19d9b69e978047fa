"""Lay out our measures beside the published ones, in Markdown and CSV."""

import csv
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from .measures import Measures

LEGEND = """\
Brackets hold the published value. FR is full rank and LR low rank; ✗ marks a run that did not
converge. Δψ and Δφ are the L² norms of LR − FR. Storage is that of the factors over that of ψ.
The effective rank is that of the FR solution, and the independent rank that of a separate NumPy
solver. Oversampling is the largest of any iteration. A speed-up is FR time over LR time, so
below 1 low rank is slower: once for the whole solve, and once for its transport steps alone."""


@dataclass(frozen=True)
class Row:
    labels: tuple[str, ...]
    ours: Measures
    published: Measures
    independent_rank: int | None = None


def _count(value: float) -> str:
    return f"{value:.1f}".removesuffix(".0")


def _small(value: float) -> str:
    return f"{value:.1e}".replace("e-0", "e-") if value else "0"


def _percent(value: float) -> str:
    return f"{value:.1%}"


def _figures(value: float) -> str:
    """Two significant figures below 1 and three from there, with no exponent."""
    decimals = (1 if value < 1 else 2) - math.floor(math.log10(value)) if value else 0
    return f"{value:.{max(0, decimals)}f}"


Columns = dict[str, tuple[str, Callable[[float], str]]]

_ACCURACY: Columns = {
    "rank": ("Rank", _count),
    "independent_rank": ("Independent rank", _count),
    "effective_rank": ("Effective rank", _count),
    "psi_difference": ("Δψ", _small),
    "phi_difference": ("Δφ", _small),
    "compression": ("Storage", _percent),
    "full_rank_iterations": ("FR iterations", _count),
    "iterations": ("LR iterations", _count),
}
_COST: Columns = {
    "oversampling": ("Oversampling", _percent),
    "full_qr_count": ("Full QRs", _count),
    "sweeps_saved": ("Sweeps saved", _percent),
    "full_rank_seconds": ("FR seconds", _figures),
    "seconds": ("LR seconds", _figures),
    "speedup": ("Speed-up", _figures),
    "transport_speedup": ("Transport speed-up", _figures),
}


def markdown(varied: Sequence[str], rows: Sequence[Row]) -> str:
    """A table of ranks and accuracy, then one of cost."""
    return "\n\n".join(_table(varied, rows, columns) for columns in (_ACCURACY, _COST))


def write_csv(path: Path, varied: Sequence[str], rows: Sequence[Row]) -> None:
    """Every measure at full precision, each followed by its published value if it has one."""
    records: list[dict[str, object]] = [
        {**dict(zip(varied, row.labels)), **row.ours, "independent_rank": row.independent_rank,
         **{f"paper_{name}": value for name, value in row.published.items()}} for row in rows]
    names = [*varied, *(column for name in rows[0].ours for column in (name, f"paper_{name}")
                        if any(column in record for record in records)), "independent_rank"]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, names, lineterminator="\n")
        writer.writeheader()
        writer.writerows(records)


def _table(varied: Sequence[str], rows: Sequence[Row], columns: Columns) -> str:
    cells = {heading: [_cell(row, name, show) for row in rows]
             for name, (heading, show) in columns.items()}
    cells = {heading: column for heading, column in cells.items() if set(column) - {"", "0"}}
    lines = [[*varied, *cells], ["---"] * len(varied) + ["--:"] * len(cells)]
    lines += [[*row.labels, *entries] for row, entries in zip(rows, zip(*cells.values()))]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(row: Row, name: str, show: Callable[[float], str]) -> str:
    if name == "independent_rank":
        return "" if row.independent_rank is None else show(row.independent_rank)

    def entry(measures: Measures) -> str:
        failed = name == "iterations" and measures.get("converged", True) < 1
        return show(measures[name]) + (" ✗" if failed else "")

    return entry(row.ours) + (f" ({entry(row.published)})" if name in row.published else "")
