"""How a field is shown, by Matplotlib and ParaView alike: the options and the colour scale."""

import argparse
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Reals
from .field import Field

_MAXIMUM_DECADES = 8
_MAXIMUM_SIGNED_DECADES = 4
_CONTRAST_FOR_LOG = 100
_SMALL_UNDERSHOOT = 0.1
_FLUXES = ("scalar_flux", "uncollided_flux", "angular_flux", "importance")
# The most decades to show of each. The opacities of hot and cold matter lie very far apart.
_MEDIUM_DECADES = {"scattering": 16, "absorption": 16, "source": _MAXIMUM_DECADES}


@dataclass(frozen=True)
class Scale:
    """A range that is never empty. Smaller values, negative ones too, take the lowest colour.

    A diverging scale is centred on zero. If it is logarithmic, it is so on both sides, and linear
    within `threshold` of zero.
    """

    lower: float
    upper: float
    logarithmic: bool
    diverging: bool = False
    threshold: float = 0

    def signed_ticks(self) -> list[float]:
        """Zero, and the powers of ten of both signs from the threshold up."""
        powers = [10.0 ** n for n in range(round(math.log10(self.threshold)),
                                           math.floor(math.log10(self.upper)) + 1)]
        return [-power for power in reversed(powers)] + [0.0] + powers


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scale", choices=("automatic", "log", "linear"), default="automatic",
                        help="default: log for a flux, a cross section, a source, an importance "
                             "or a sensitivity that spans two decades")
    parser.add_argument("--time", type=float, metavar="T",
                        help="show the fields written nearest to this time (default: the last)")
    parser.add_argument("--through", type=float, nargs=3, metavar=("X", "Y", "Z"),
                        help="where the cuts of a 3D field meet (default: at the largest flux)")


def choice_for(name: str, choice: str) -> str:
    """The choice of scale for the field of this name. Only some are logarithmic unasked."""
    spans_decades = name.startswith(_FLUXES) or name in _MEDIUM_DECADES
    return "linear" if choice == "automatic" and not spans_decades else choice


def common_scale(fields: Sequence[Field], choice: str, name: str = "scalar_flux") -> Scale:
    """One scale that suits all of the fields, which hold the quantity of this name."""
    values = np.concatenate([field.pixels()[1].ravel() for field in fields])
    if name == "sensitivity":
        return _diverging_scale(values, choice)
    choice = choice_for(name, choice)
    if name in _MEDIUM_DECADES:
        return _medium_scale(values, choice, _MEDIUM_DECADES[name])
    scale = choose_scale(float(values.min()), float(values.max()), choice)
    if scale.logarithmic and values.min() <= 0:
        # The few values beside a change of sign would stretch the scale over empty decades.
        lower = float(np.quantile(values[values > 0], 0.01))
        if scale.lower < lower < scale.upper / _CONTRAST_FOR_LOG:
            return Scale(lower, scale.upper, True)
    return scale


def _diverging_scale(values: Reals, choice: str) -> Scale:
    """The scale for a quantity whose sign matters."""
    sizes = np.abs(values[np.abs(values) > 0])
    if sizes.size == 0:
        return Scale(-1, 1, False, True)
    largest, small = float(sizes.max()), float(np.quantile(sizes, 0.25))
    if choice == "linear" or (choice == "automatic" and largest <= _CONTRAST_FOR_LOG * small):
        return Scale(-largest, largest, False, True)
    exponent = max(math.floor(math.log10(small)),
                   math.floor(math.log10(largest)) - _MAXIMUM_SIGNED_DECADES)
    return Scale(-largest, largest, True, True, 10.0 ** exponent)


def _medium_scale(values: Reals, choice: str, decades: int) -> Scale:
    """The scale for a coefficient. Unlike in a flux, a zero there is no sign of a wide range."""
    linear = choose_scale(float(values.min()), float(values.max()), "linear")
    positive = values[values > 0]
    if choice == "linear" or positive.size == 0 or linear.upper > values.max():
        return linear
    lower = typical = float(positive.min())
    if np.any(values == 0):
        # Cells on the rim of a void hold any small fraction of a value, and must not decide.
        # The margin gives the void a colour of its own.
        typical, lower = float(np.quantile(positive, 0.1)), float(np.quantile(positive, 0.01)) / 10
    if choice == "automatic" and linear.upper <= _CONTRAST_FOR_LOG * typical:
        return linear
    return Scale(max(lower, linear.upper / 10 ** decades), linear.upper, True)


def choose_scale(minimum: float, maximum: float, choice: str) -> Scale:
    """The scale for values in a range; linear if none of them is positive.

    The automatic choice is logarithmic where the values span two decades or more, unless the
    negative ones are more than a small undershoot.
    """
    if choice == "automatic":
        wide = maximum > _CONTRAST_FOR_LOG * minimum
        choice = "log" if wide and minimum > -_SMALL_UNDERSHOOT * maximum else "linear"
    if maximum - minimum <= 1e-6 * abs(maximum):
        margin = abs(maximum) / 10 or 1
        return Scale(maximum - margin, maximum + margin, False)
    if choice == "log" and maximum > 0:
        return Scale(max(minimum, maximum / 10 ** _MAXIMUM_DECADES), maximum, True)
    return Scale(minimum, maximum, False)
