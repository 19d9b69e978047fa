"""The figures of the named tallies: their values, in time and by group."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from matplotlib.axes import Axes  # type: ignore[import]
from matplotlib.figure import Figure  # type: ignore[import]
from matplotlib.ticker import MaxNLocator  # type: ignore[import]

from . import charts, view
from .result import Columns, Result
from .tally import Tally

_MAXIMUM_ROWS = 24
_MAXIMUM_PANELS = 12


def figures(result: Result, scale: str) -> Iterator[tuple[str, Figure]]:
    if not result.tallies():
        return
    yield "tallies", _values(result, scale)
    if steps := result.steps():
        yield "tallies-in-time", _panels(
            result, lambda axes, name, tally: _draw_in_time(axes, steps, name, tally, scale))
    if result.summary.get("groups", 1) > 1:
        yield "tallies-by-group", _panels(
            result, lambda axes, _, tally: _draw_by_group(axes, tally, scale))


def _first(result: Result, count: int) -> tuple[dict[str, Tally], str]:
    """The first tallies, and a caption that says if there are more."""
    tallies = result.tallies()
    note = f"\nthe first {count} of {len(tallies)} tallies" if len(tallies) > count else ""
    return dict(list(tallies.items())[:count]), result.caption() + note


def _values(result: Result, scale: str) -> Figure:
    """A row for each tally. The numbers are written out, since a good bar is too short to see."""
    tallies, caption = _first(result, _MAXIMUM_ROWS)
    figure, (axes,) = charts.new_figure(caption, 1, 1)
    figure.set_figheight(1.6 + 0.3 * len(tallies))
    values = np.array([tally.value for tally in tallies.values()])
    errors = [tally.error or 0 for tally in tallies.values()]
    axes.errorbar(values, range(len(values)), xerr=errors if any(errors) else None, fmt="o",
                  markersize=4, capsize=4)
    # A log scale would drop the row of a value that is not positive.
    if values.min() > 0 and view.choose_scale(values.min(), values.max(), scale).logarithmic:
        axes.set_xscale("log")
    else:
        axes.axvline(0, color="0.4", linewidth=0.8)
    charts.name_rows(axes, list(tallies))
    axes.secondary_yaxis("right").set_yticks(range(len(values)),
                                             [_as_text(tally) for tally in tallies.values()])
    axes.grid(axis="y", color="0.9")
    axes.set(title="Tallies", xlabel="value")
    return figure


def _as_text(tally: Tally) -> str:
    """The value, with the digits that its error bar leaves meaningful."""
    if not tally.error or not math.isfinite(tally.value / tally.error):
        return f"{tally.value:.6g}"
    digits = 2 + math.ceil(math.log10(max(abs(tally.value) / tally.error, 1)))
    return f"{tally.value:.{min(digits, 12)}g} ± {tally.error:.2g}"


def _panels(result: Result, draw: Callable[[Axes, str, Tally], None]) -> Figure:
    """A panel for each tally, because each may have a unit of its own."""
    tallies, caption = _first(result, _MAXIMUM_PANELS)
    n_rows = math.ceil(len(tallies) / 3)
    figure, panels = charts.new_figure(caption, n_rows, math.ceil(len(tallies) / n_rows))
    for axes, (name, tally) in zip(panels, tallies.items()):
        draw(axes, name, tally)
        axes.set_title(name)
    for axes in panels[len(tallies):]:
        axes.remove()
    return figure


def _draw_in_time(axes: Axes, steps: Columns, name: str, tally: Tally, scale: str) -> None:
    time, on_plane = steps["time"], f"forward_{name}" in steps
    if on_plane:
        for side in "forward", "backward":
            axes.plot(time, steps[f"{side}_{name}"], label=side)
    axes.plot(time, steps[f"tally_{name}"], "k.-", markersize=4, label="net" if on_plane else None)
    if tally.error is not None:
        axes.errorbar(time[-1], tally.value, tally.error, color="C3", capsize=4, label="error bar")
    # A signal that rises from nothing spans any number of decades, so that says nothing.
    charts.scale_ordinate(axes, view.choice_for("tally", scale))
    axes.set_xlabel("time")
    if on_plane or tally.error is not None:
        axes.legend(fontsize=8)


def _draw_by_group(axes: Axes, tally: Tally, scale: str) -> None:
    values = tally.by_group
    axes.bar(np.arange(1, len(values) + 1), values, width=0.8 if len(values) < 30 else 1)
    if values.min() >= 0 and values.max() > 0:
        charts.scale_ordinate(axes, scale, lowest=values[values > 0].min())
    axes.set_xlabel("group")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
