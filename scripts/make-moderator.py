#!/usr/bin/python3
"""Write a multigroup library of a model moderator, a free gas of protons, in OpenSn's format."""

import argparse
import math
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
erf = np.vectorize(math.erf)

TOP, BOTTOM = 2e6, 1e-3  # The outer edges of the groups, in eV.
KT = 0.0253  # Room temperature in eV, which is also the energy of a neutron at 2200 m/s.
DENSITY = 0.0669  # Protons per barn and cm, as in water.
SCATTERING, ABSORPTION = 20.4, 0.332  # In barns: on a proton at rest, and at 2200 m/s.


def scattering_at_rest(energy: Array) -> Array:
    """The cross section of protons at rest in 1/cm: flat when slow, and 3 b a proton at 2 MeV."""
    return np.asarray(DENSITY * SCATTERING / np.sqrt(1 + energy / 45e3))


def scattering_below(energy: Array, edges: Array) -> Array:
    """The cross section for scattering from each energy (row) to below each edge (column).

    In units of kT, the Wigner-Wilkins kernel for protons scatters from x into dy with
    erf(sqrt y) dy / x if y < x, and with erf(sqrt x) exp(x - y) dy / x if y > x, times the
    cross section at rest. The second case is upscatter. Both have integrals in closed form.
    """
    def integral_of_erf(y: Array) -> Array:
        return np.asarray((y - 0.5) * erf(np.sqrt(y)) + np.sqrt(y / np.pi) * np.exp(-y))

    x, y = energy[:, np.newaxis] / KT, edges / KT
    down = np.where(y < x, integral_of_erf(y), integral_of_erf(x))
    up = erf(np.sqrt(x)) * (1 - np.exp(np.minimum(x - y, 0)))
    return np.asarray(scattering_at_rest(energy)[:, np.newaxis] * (down + up) / x)


def samples(upper: float, lower: float) -> tuple[Array, Array]:
    """Energies across a group, and weights for averaging over it that add up to 1.

    The weights guess the flux per unit lethargy, ln(TOP / E), that a unit source sustains:
    a Maxwellian that absorbs all of it, and above a few kT the flux 1 / Sigma_s of slowing down.
    """
    energy = np.geomspace(upper, lower, 257)[1::2]  # The middles of 128 equal steps of lethargy.
    x = energy / KT
    maxwellian = x**2 * np.exp(-x) / (DENSITY * ABSORPTION * math.sqrt(math.pi) / 2)
    flux = maxwellian + 1 / scattering_at_rest(energy) / (1 + (4 / x)**4)
    return energy, flux / flux.sum()


def transfers(energy: Array, weights: Array, edges: Array) -> Array:
    """The cross sections from the group with these samples into each group."""
    # The outer groups also take whatever scatters beyond the outer edges.
    below = weights @ scattering_below(energy, np.array([2 * TOP, *edges[1:-1], 0]))
    # To keep the file small, the rarest losses and gains of energy are cut short: they end in
    # the farthest group that is kept. Narrower groups would show that more, so they cut less.
    share = below / below[0]
    below[share < min(1e-3, 0.12 / (len(edges) - 1))] = 0
    below[share > 1 - 1e-5] = below[0]
    return -np.diff(below)


def rounded(value: float) -> Decimal:
    """Five digits, as a decimal number, so that sums of what is printed are exact."""
    return Decimal(f"{value:.5g}")


def block(key: str, lines: Iterable[str]) -> str:
    return "\n".join([f"\n{key}_BEGIN", *lines, f"{key}_END\n"])


def library(n_groups: int) -> str:
    edges = np.geomspace(TOP, BOTTOM, n_groups + 1)
    totals, absorptions, speeds, matrix = [], [], [], []
    for g in range(n_groups):
        energy, weights = samples(edges[g], edges[g + 1])
        # Absorption and the time of flight both go as 1/v, so that is what is averaged.
        root_of_energy = 1 / float(weights @ energy**-0.5)
        absorption = rounded(DENSITY * ABSORPTION * math.sqrt(KT) / root_of_energy)
        row = {h: rounded(value) for h, value in enumerate(transfers(energy, weights, edges))
               if value > 0}
        totals.append(f"{g} {absorption + sum(row.values())}")
        absorptions.append(f"{g} {absorption}")
        speeds.append(f"{g} {1.383e6 * root_of_energy:.5g}")
        matrix += [f"M_GFROM_GTO_VAL 0 {g} {h} {value}" for h, value in row.items()]
    return (f"# Made by scripts/make-moderator.py --groups {n_groups}. This is a model, not "
            "evaluated data:\n# a free gas of protons at room temperature, as dense as in water, "
            "that scatters isotropically.\n# Cross sections are in 1/cm, energies in eV and "
            f"speeds in cm/s.\nNUM_GROUPS {n_groups}\nNUM_MOMENTS 1\n"
            + block("GROUP_STRUCTURE", (f"{edge:.6g}" for edge in edges))
            + block("VELOCITY", speeds) + block("SIGMA_T", totals)
            + block("SIGMA_A", absorptions) + block("TRANSFER_MOMENTS", matrix))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, metavar="OUTPUT.xs", help="the file to write")
    parser.add_argument("--groups", type=int, default=120, metavar="N",
                        help="groups of equal lethargy width, from 2 to 1000 (default: 120)")
    options = parser.parse_args()
    if not 2 <= options.groups <= 1000:
        parser.error(f"--groups is {options.groups}, but must be from 2 to 1000.")
    try:
        options.output.write_text(library(options.groups), encoding="utf-8")
    except OSError as error:
        raise SystemExit(f"Cannot write {options.output}: {error.strerror}.")


if __name__ == "__main__":
    main()
