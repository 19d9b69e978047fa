"""The panels from which every figure is put together."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes  # type: ignore[import]
from matplotlib.cm import ScalarMappable  # type: ignore[import]
from matplotlib.collections import PolyCollection  # type: ignore[import]
from matplotlib.colors import LogNorm, Normalize, SymLogNorm  # type: ignore[import]
from matplotlib.figure import Figure  # type: ignore[import]
from matplotlib.ticker import MaxNLocator  # type: ignore[import]

from .arrays import Reals
from .field import Field
from .result import Columns, Result
from .view import Scale, choose_scale

AXIS_NAMES = "xyz"
_MAXIMUM_GROUPS_ON_A_LINE = 8


def new_figure(title: str, n_rows: int, n_columns: int) -> tuple[Figure, list[Axes]]:
    """A figure with a grid of panels, which are listed row by row."""
    size = (6.4, 5.0) if n_rows == n_columns == 1 else (3.9 * n_columns, 3.1 * n_rows + 0.5)
    figure = Figure(figsize=size, layout="compressed")
    figure.suptitle(title, fontsize=10)
    return figure, list(figure.subplots(n_rows, n_columns, squeeze=False).flat)


def save(figure: Figure, path: Path) -> None:
    """Save a figure. One with maps is cropped, since their shapes need not fill it."""
    has_maps = any(axes.images or axes.collections for axes in figure.axes)
    figure.savefig(path, dpi=100, bbox_inches="tight" if has_maps else None)


def draw_map(axes: Axes, field: Field, title: str, scale: Scale, names: str = "xy") -> None:
    """A field of two coordinates in colour."""
    edges, values = field.pixels()
    image = axes.pcolorfast(*edges, np.maximum(values, scale.lower).T, **colours_of(scale))
    add_colour_bar(axes, image, scale, values.min())
    _finish_map(axes, title, names)


def colours_of(scale: Scale) -> dict[str, object]:
    """The arguments by which Matplotlib colours values on a scale."""
    if scale.threshold:
        norm = SymLogNorm(scale.threshold, vmin=scale.lower, vmax=scale.upper)
    else:
        norm = (LogNorm if scale.logarithmic else Normalize)(scale.lower, scale.upper)
    return {"norm": norm, "cmap": "RdBu_r" if scale.diverging else "viridis"}


def add_colour_bar(axes: Axes, coloured: ScalarMappable, scale: Scale, lowest: float) -> None:
    """The bar is pointed if the lowest value lies below the scale."""
    clipped = lowest < scale.lower - 1e-6 * abs(scale.lower)
    axes.figure.colorbar(coloured, ax=axes, extend="min" if clipped else "neither",
                         ticks=scale.signed_ticks() if scale.threshold else None)


def draw_cells(axes: Axes, field: Field, title: str, widths: Scale, names: str = "xy") -> None:
    """The cells of a field of two coordinates, coloured by their longer side."""
    lower, upper = field.cells()[0].corners()
    vertices = np.where([[0, 0], [1, 0], [1, 1], [0, 1]], upper[:, None], lower[:, None])
    sizes = np.max(upper - lower, axis=1)
    # Lines thin out with the cells, or else they would blacken the finest parts.
    lines = np.minimum(0.4, 25 * sizes / np.max(upper.max(axis=0) - lower.min(axis=0)))
    cells = PolyCollection(vertices, array=sizes, cmap="summer", edgecolors="black",
                           linewidths=lines, norm=LogNorm(widths.lower, widths.upper))
    axes.add_collection(cells)
    sides = np.geomspace(widths.lower, widths.upper, 3)
    bar = axes.figure.colorbar(cells, ax=axes, label="longer side", ticks=sides, format="%.3g")
    bar.minorticks_off()
    axes.set(xlim=field.planes[0][[0, -1]], ylim=field.planes[1][[0, -1]])
    _finish_map(axes, title, names)


def _finish_map(axes: Axes, title: str, names: str) -> None:
    axes.set(title=title, xlabel=names[0], ylabel=names[1])
    keep_shape(axes)


def keep_shape(axes: Axes) -> None:
    """Give both axes of a map one unit, unless that would make it a thin strip."""
    if 1 / 5 < axes.viewLim.width / axes.viewLim.height < 5:
        axes.set_aspect("equal")


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label the ordinates 0, 1, 2 and so on, from the top."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)


def draw_curve(axes: Axes, field: Field, label: str, names: str) -> None:
    """A field of one coordinate as a curve."""
    (edges,), values = field.pixels()
    axes.plot((edges[:-1] + edges[1:]) / 2, values, label=label)
    axes.set_xlabel(names[0])


def scale_ordinate(axes: Axes, choice: str, lowest: float | None = None) -> None:
    """Give the curves drawn so far a logarithmic ordinate, if the choice and their range say so."""
    lowest = axes.dataLim.ymin if lowest is None else lowest
    set_ordinate(axes, choose_scale(lowest, axes.dataLim.ymax, choice))


def set_ordinate(axes: Axes, scale: Scale) -> None:
    """Give the curves the ordinate of a scale, if that is logarithmic. Mark a diverging zero."""
    if scale.diverging:
        axes.axhline(0, color="0.4", linewidth=0.8, zorder=1)
    if scale.threshold:
        axes.set_yscale("symlog", linthresh=scale.threshold)
        axes.autoscale(axis="y")
    elif scale.logarithmic:
        axes.set(yscale="log", ylim=(scale.lower / 1.5, scale.upper * 1.5))


def abscissa_of(line: Columns, names: str) -> tuple[Reals, str]:
    """The coordinate along a line-N.csv, and its label."""
    line = {name: line[column] for name, column in zip(names, AXIS_NAMES) if column in line}
    varying = [name for name in line if np.ptp(line[name]) > 0]
    if len(varying) == 1:
        abscissa, label = line[varying[0]], varying[0]
        fixed = [f"{name} = {line[name][0]:g}" for name in line if name not in varying]
        label += f"  ({', '.join(fixed)})" if fixed else ""
    else:
        abscissa = np.linalg.norm([line[name] - line[name][0] for name in line], axis=0)
        start, end = (", ".join(f"{line[name][i]:g}" for name in line) for i in (0, -1))
        label = f"distance from ({start}) to ({end})"
    return abscissa, label


def draw_line(axes: Axes, line: Columns, method: str, names: str = "xyz") -> None:
    """The scalar flux of a line-N.csv, over the full-rank one where there is a comparison."""
    abscissa, label = abscissa_of(line, names)
    if "full_rank_scalar_flux" in line:
        axes.plot(abscissa, line["full_rank_scalar_flux"], color="silver", linewidth=5,
                  label="full rank")
    axes.plot(abscissa, line["scalar_flux"], label=method)
    groups = [name for name in line if name.startswith("scalar_flux_")]
    if len(groups) <= _MAXIMUM_GROUPS_ON_A_LINE:
        for number, name in enumerate(groups, start=1):
            axes.plot(abscissa, line[name], linewidth=0.8, label=f"group {number}")
    axes.set(xlabel=label, ylabel="scalar flux φ")
    axes.legend(fontsize=8)


def draw_history(axes: Axes, values: Reals, label: str, **style: object) -> None:
    """A value for each outer iteration."""
    axes.plot(np.arange(1, len(values) + 1), values, label=label,
              **{"marker": "o", "markersize": 3, **style})
    axes.set_xlabel("iteration")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def draw_full_rank_changes(axes: Axes, result: Result) -> None:
    """The history of the comparison, as a wide band under the curves drawn after it."""
    changes = np.array(result.summary["comparison"]["changes"], dtype=float)
    draw_history(axes, changes, "full rank", color="silver", linewidth=5, marker="")


def finish_log_panel(axes: Axes, title: str, label: str) -> None:
    """Label a panel, and make its ordinate logarithmic unless it has no positive value."""
    if axes.dataLim.ymax > 0:
        axes.set_yscale("log", nonpositive="mask")
    axes.set(title=title, ylabel=label)
    axes.legend(fontsize=8)


def singular_values(result: Result) -> dict[str, Reals]:
    """The singular values of ψ over the largest, for the solutions that report them."""
    spectra = {}
    for key, label in (("comparison", "full rank"), ("low_rank", result.summary["method"])):
        values = np.array(result.summary.get(key, {}).get("singular_values", []), dtype=float)
        if values.size and values[0] > 0:
            spectra[label] = values / values[0]
    return spectra


def draw_singular_values(axes: Axes, result: Result, title: str = "Singular values of ψ") -> None:
    for label, values in singular_values(result).items():
        style = {"color": "silver", "linewidth": 5} if label == "full rank" else {}
        axes.plot(np.arange(1, len(values) + 1), values, label=label, **style)
    axes.set_xlabel("index")
    finish_log_panel(axes, title, "relative to the largest")
