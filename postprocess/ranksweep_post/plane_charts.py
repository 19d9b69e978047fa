"""The figures of the currents along the plane of a tally: curves in 2D, maps in 3D."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes  # type: ignore[import]
from matplotlib.collections import PolyCollection  # type: ignore[import]
from matplotlib.figure import Figure  # type: ignore[import]

from . import charts, view
from .arrays import Reals
from .boxes import Boxes
from .result import Columns, Result

_SIDES = ("forward", "backward")


def figures(result: Result, scale: str) -> Iterator[tuple[str, Figure]]:
    profiles = {name: table for name in result.tallies() if (table := result.profile(name))}
    mesh = result.fields()["scalar_flux"].cells()[0] if profiles and result.times() else None
    label = dict(zip(charts.AXIS_NAMES, result.axis_names))
    for name, tally in result.tallies().items():
        table = profiles.get(name, {})
        along = [x for x in charts.AXIS_NAMES if len(set(table.get(x, []))) > 1]
        if not along:
            continue
        figure, panels = charts.new_figure(result.caption(), 1, len(along))
        place = ", ".join(f"{label[x]} = {table[x][0]:g}" for x in charts.AXIS_NAMES
                          if x in table and x not in along)
        if len(along) == 1:
            for side in _SIDES:
                _draw_curve(panels[0], _rows_of(table, side), side, along[0], mesh)
            # Zero is no sign of a wide range here: nothing comes back from a vacuum.
            currents = np.concatenate([table[side] for side in _SIDES])
            charts.scale_ordinate(panels[0], scale, min(currents[abs(currents) > 0], default=0))
            panels[0].set(title=f"{name} at {place}", xlabel=label[along[0]],
                          ylabel="current density")
            panels[0].legend(fontsize=8)
        else:
            figure.suptitle(f"{result.caption()}\n{name} at {place}", fontsize=10)
            for axes, side in zip(panels, _SIDES):
                _draw_map(axes, _rows_of(table, side), side, along, mesh, scale)
        yield f"tally-{tally.number}", figure


def _rows_of(table: Columns, side: str) -> Columns:
    """The faces that have a value for one side."""
    return {name: column[~np.isnan(table[side])] for name, column in table.items()}


def _ends(rows: Columns, name: str, mesh: Boxes) -> Reals:
    """Where each face begins and ends along an axis. The table has only its middle."""
    spans = np.unique(np.stack(mesh.corners(), axis=1)[:, :, charts.AXIS_NAMES.index(name)], axis=0)
    spans = spans[np.argsort(spans.mean(axis=1))]
    nearest = np.rint(np.interp(rows[name], spans.mean(axis=1), np.arange(len(spans))))
    return np.asarray(spans[nearest.astype(np.intp)])


def _draw_curve(axes: Axes, rows: Columns, side: str, along: str, mesh: Boxes | None) -> None:
    """A stair for each face; a dot if the mesh is not known."""
    label = side if rows[side].any() else f"{side}: none"
    if mesh is None:
        axes.plot(rows[along], rows[side], ".", label=label)
        return
    ends = _ends(rows, along, mesh)
    gaps = 2 * (1 + np.flatnonzero(ends[1:, 0] > ends[:-1, 1]))
    axes.plot(np.insert(ends.ravel(), gaps, np.nan),
              np.insert(rows[side].repeat(2), gaps, np.nan), label=label)


def _draw_map(axes: Axes, rows: Columns, side: str, along: list[str], mesh: Boxes | None,
              choice: str) -> None:
    """A rectangle for each face; a dot if the mesh is not known."""
    axes.set(title=f"{side} current density", xlabel=along[0], ylabel=along[1])
    values = rows[side]
    if not values.any():
        axes.text(0.5, 0.5, "none", ha="center", transform=axes.transAxes)
        axes.set_axis_off()
        return
    scale = view.choose_scale(values.min(), values.max(), choice)
    if scale.logarithmic:
        # A single undershoot must not stretch the scale over empty decades.
        scale = view.choose_scale(values[values > 0].min(), values.max(), choice)
    if mesh is None:
        faces = axes.scatter(rows[along[0]], rows[along[1]], marker="s")
    else:
        first, second = (_ends(rows, name, mesh) for name in along)
        corners = np.stack([first[:, [0, 1, 1, 0]], second[:, [0, 0, 1, 1]]], axis=2)
        faces = axes.add_collection(PolyCollection(corners, antialiased=False))
        axes.set(xlim=(first.min(), first.max()), ylim=(second.min(), second.max()))
    faces.set(array=np.maximum(values, scale.lower), **charts.colours_of(scale))
    charts.add_colour_bar(axes, faces, scale, values.min())
    charts.keep_shape(axes)
