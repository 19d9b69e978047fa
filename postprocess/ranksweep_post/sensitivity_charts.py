"""The figure of the sensitivities by region."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure  # type: ignore[import]

from . import charts
from .result import Result

_MAXIMUM_BARS = 12
_COLOURS = {"density": "0.45", "scattering": "C0", "absorption": "C3", "fission": "C2",
            "source": "C1"}


def figures(result: Result) -> Iterator[tuple[str, Figure]]:
    bars = [(region, quantity, value) for region, own in result.sensitivities().items()
            for quantity, value in own.items() if value and np.isfinite(value)]
    if not bars:
        return
    largest = sorted(bars, key=lambda bar: -abs(bar[2]))[:_MAXIMUM_BARS]
    regions, quantities, values = zip(*largest)
    figure, (axes,) = charts.new_figure(result.caption(), 1, 1)
    figure.set_figheight(1.6 + 0.3 * len(values))
    drawn = axes.barh(range(len(values)), values, color=[_COLOURS.get(q, "C4") for q in quantities])
    axes.bar_label(drawn, [f"{value:+.3g}".replace("-", "−") for value in values], padding=3,
                   fontsize=8)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.margins(x=0.22)
    charts.name_rows(axes, [f"{region}: {q}" for region, q in zip(regions, quantities)])
    name = result.summary["importance"]["result"]
    note = f", the largest {len(largest)} of {len(bars)}" if len(bars) > len(largest) else ""
    axes.set(title=f"Sensitivities of {name}{note}", xlabel=f"d ln({name}) / d ln(factor)")
    yield "sensitivities", figure
