"""How a field is shown, by Matplotlib and ParaView alike: the options and the colour scale."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass

from .field import Field

_MAXIMUM_DECADES = 8
_CONTRAST_FOR_LOG = 100


@dataclass(frozen=True)
class Scale:
    """A range that is never empty. Smaller values, negative ones too, take the lowest colour."""

    lower: float
    upper: float
    logarithmic: bool


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scale", choices=("automatic", "log", "linear"), default="automatic",
                        help="default: log where the values span two decades")
    parser.add_argument("--time", type=float, metavar="T",
                        help="show the fields written nearest to this time (default: the last)")
    parser.add_argument("--through", type=float, nargs=3, metavar=("X", "Y", "Z"),
                        help="where the cuts of a 3D field meet (default: at the largest flux)")


def common_scale(fields: Sequence[Field], choice: str) -> Scale:
    """One scale that suits all of the fields."""
    values = [field.pixels()[1] for field in fields]
    return choose_scale(min(float(part.min()) for part in values),
                        max(float(part.max()) for part in values), choice)


def choose_scale(minimum: float, maximum: float, choice: str) -> Scale:
    """The scale for values in a range; linear if none of them is positive.

    The automatic choice is logarithmic where the values span two decades or more, unless the
    negative ones are more than a small undershoot.
    """
    if choice == "automatic":
        choice = "log" if maximum > _CONTRAST_FOR_LOG * abs(minimum) else "linear"
    if maximum - minimum <= 1e-6 * abs(maximum):
        margin = abs(maximum) / 10 or 1
        return Scale(maximum - margin, maximum + margin, False)
    if choice == "log" and maximum > 0:
        return Scale(max(minimum, maximum / 10 ** _MAXIMUM_DECADES), maximum, True)
    return Scale(minimum, maximum, False)
