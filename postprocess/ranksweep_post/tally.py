"""A named tally of a result."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Reals


@dataclass(frozen=True)
class Tally:
    """Its figures at the end of the run. Only a tally on a plane has `forward` and `backward`.

    `number` counts from 1. `error` is the absolute error bar of `value`, summed over its causes,
    if the run has estimated one.
    """

    number: int
    value: float
    error: float | None
    by_group: Reals
    forward: float | None
    backward: float | None


def read_tallies(summary: dict[str, Any]) -> dict[str, Tally]:
    bars = summary.get("error_estimate", {}).get("tallies", {})

    def total(values: list[float | None]) -> float:
        # JSON has null for a number that is not finite.
        return float(np.array(values, dtype=float).sum())

    return {name: Tally(number, total([own["value"]]),
                        total(list(bars[name].values())) if name in bars else None,
                        np.array(own["by_group"], dtype=float),
                        own.get("forward"), own.get("backward"))
            for number, (name, own) in enumerate(summary.get("tallies", {}).items(), start=1)}
