"""The figures of a thermal result that are curves: a wave in 1D, and the balance of energy."""

import numpy as np
from matplotlib.axes import Axes  # type: ignore[import]
from matplotlib.figure import Figure  # type: ignore[import]

from . import charts, view
from .result import Columns, Result

_MAXIMUM_TIMES = 6


def wave(result: Result, scale: str) -> Figure:
    """Both temperatures in 1D, at a few times from the first to the last."""
    figure, (axes,) = charts.new_figure(result.caption(), 1, 1)
    times = result.times()
    for frame in np.linspace(0, len(times) - 1, min(len(times), _MAXIMUM_TIMES)):
        fields = result.fields(times[round(frame)])
        charts.draw_curve(axes, fields["temperature"], f"t = {times[round(frame)]:g}",
                          result.axis_names)
        color = axes.lines[-1].get_color()
        charts.draw_curve(axes, fields["radiation_temperature"], "_hidden", result.axis_names)
        axes.lines[-1].set(color=color, linestyle="--", linewidth=1)
    charts.scale_ordinate(axes, view.choice_for("temperature", scale))
    axes.set(ylabel="temperature", title="Matter (solid) and radiation (dashed)")
    axes.legend(fontsize=8)
    return figure


def draw_line(axes: Axes, line: Columns, names: str) -> None:
    """Both temperatures of a line-N.csv."""
    abscissa, label = charts.abscissa_of(line, names)
    axes.plot(abscissa, line["temperature"], label="matter")
    axes.plot(abscissa, line["radiation_temperature"], "--", label="radiation")
    axes.set(xlabel=label, ylabel="temperature")
    axes.legend(fontsize=8)


def energy(result: Result) -> Figure:
    """Where the energy is, how well it balances, and the temperatures at the probes."""
    table = result.steps()
    probes = [name for name in table if name.startswith("temperature_")]
    figure, panels = charts.new_figure(result.caption(), 1, 3 if probes else 2)
    for name in "material_energy", "radiation_energy":
        panels[0].plot(table["time"], table[name], label=name.replace("_", " "))
    panels[0].plot(table["time"], result.summary["energy"]["initial"] + table["energy_gained"]
                   - table["energy_lost"], "k:", label="initial + gained − lost")
    panels[0].set_title("Energy")
    panels[0].legend(fontsize=8)
    panels[1].plot(table["time"], table["energy_imbalance"], label="relative")
    charts.finish_log_panel(panels[1], "Imbalance", "")
    for name in probes:
        (line,) = panels[2].plot(table["time"], table[name], label=f"probe {name.split('_')[1]}")
        panels[2].plot(table["time"], table[f"radiation_{name}"], "--", color=line.get_color())
    if probes:
        panels[2].set_title("T of matter (solid), radiation (dashed)")
        panels[2].legend(fontsize=8)
    for axes in panels:
        axes.set_xlabel("time")
    return figure
