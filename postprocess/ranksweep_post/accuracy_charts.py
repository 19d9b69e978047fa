"""The figure of a search for an accuracy."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure  # type: ignore[import]
from matplotlib.ticker import LogLocator  # type: ignore[import]

from . import charts
from .result import Result


def figures(result: Result) -> Iterator[tuple[str, Figure]]:
    history = result.accuracy_history()
    if not history:
        return
    accuracy = result.summary["accuracy"]
    figure, (errors, sizes) = charts.new_figure(result.caption(), 1, 2)
    charts.draw_history(errors, history["error"], "both", color="silver", linewidth=5,
                        markersize=7)
    charts.draw_history(errors, history["mesh_error"], "mesh")
    charts.draw_history(errors, history["directions_error"], "directions")
    if wanted := result.wanted_accuracy():
        errors.axhline(wanted, color="black", linestyle=":", label="wanted")
    title = "Accuracy reached" if accuracy["reached"] else "Accuracy NOT reached"
    charts.finish_log_panel(errors, title, "largest relative error bar")

    for name in "cells", "directions":
        charts.draw_history(sizes, history[name], name)
    charts.finish_log_panel(sizes, "Discretisation", "")
    sizes.set_ylim(sizes.dataLim.ymin / 2, sizes.dataLim.ymax * 2)
    sizes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    sizes.yaxis.set_major_formatter("{x:.0f}")
    sizes.minorticks_off()
    degrees = sizes.secondary_xaxis("top", xlabel="degree")
    degrees.set_xticks(1 + np.arange(len(history["degree"])), [f"{p:g}" for p in history["degree"]])
    for axes in errors, sizes:
        axes.set(xlabel="cycle", xlim=(0.6, len(history["error"]) + 0.4))
        axes.locator_params(axis="x", min_n_ticks=1)
    yield "accuracy", figure
