"""The figures over directions: the angular rule and the radiances."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes  # type: ignore[import]
from matplotlib.colors import LogNorm  # type: ignore[import]
from matplotlib.figure import Figure  # type: ignore[import]
from matplotlib.ticker import MaxNLocator  # type: ignore[import]

from . import charts
from .arrays import Reals
from .result import Columns, Result

# The rows point right and up on the page, for an eye at (1, 1, 1).
_PROJECTION = np.array([[-1, 1, 0], [-1, -1, 2]]) / np.sqrt([[2], [6]])


def figures(result: Result, scale: str) -> Iterator[tuple[str, Figure]]:
    if rule := result.angular_rule():
        figure, (axes,) = charts.new_figure(result.caption(), 1, 1)
        if result.geometry == "cylindrical":
            # The axis of the cylinder, on which the levels lie, goes on top.
            _draw_octant(axes, rule | {"y": rule["z"], "z": rule["y"]}, "rθz")
        else:
            (_draw_cosines if result.dimension == 1 else _draw_octant)(
                axes, rule, result.axis_names)
        yield "directions", figure
    if result.summary.get("radiances"):
        yield "radiances", _radiances(result, scale)


def _draw_cosines(axes: Axes, rule: Columns, names: str) -> None:
    axes.semilogy(rule["x"], rule["weight"], ".")
    axes.set(title=f"The directions with Ω{names[0]} ≥ 0", ylabel="weight",
             xlabel=f"cosine with the {names[0]} axis", xlim=(-0.02, 1.02))


def _draw_octant(axes: Axes, rule: Columns, names: str) -> None:
    def project(polar: Reals, azimuth: Reals) -> Reals:
        points = [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]
        return np.asarray(_PROJECTION @ points)

    arc = np.linspace(0, np.pi / 2, 46)
    for degrees in range(0, 91, 15):
        fixed = np.full_like(arc, np.radians(degrees))
        for curve in project(fixed, arc), project(arc, fixed):
            axes.plot(*curve, color="0.4" if degrees % 90 == 0 else "0.85", linewidth=0.8,
                      zorder=1 if degrees % 90 == 0 else 0)
    for name, corner in zip(names, _PROJECTION.T):
        axes.text(*1.08 * corner, name, ha="center", va="center")
    # The small dots come last, or else the large ones would hide them.
    order = np.argsort(-rule["weight"])
    weights = rule["weight"][order]
    # The margin keeps the range from being empty where all weights are equal.
    norm = LogNorm(weights[weights > 0].min() / 1.1, weights.max() * 1.1)
    dots = axes.scatter(*_PROJECTION @ [rule[name][order] for name in charts.AXIS_NAMES],
                        s=5 + 40 * np.sqrt(weights / weights.max()), c=weights, norm=norm,
                        cmap="viridis", linewidths=0, zorder=2)
    axes.figure.colorbar(dots, ax=axes, label="weight")
    axes.set(title="The first octant, seen from (1, 1, 1)", aspect="equal", ylim=(-0.65, 0.95))
    axes.set_axis_off()


def _radiances(result: Result, scale: str) -> Figure:
    figure, (axes,) = charts.new_figure(result.caption(), 1, 1)
    for name, values in result.summary["radiances"].items():
        axes.plot(np.arange(1, len(values) + 1), values, marker=".", label=name)
    charts.scale_ordinate(axes, scale)
    axes.set(title="Radiances", xlabel="number of the direction", ylabel="radiance")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.legend(fontsize=8)
    return figure
