"""Closed forms of the transport equation, which are free of any mesh and any set of directions."""

import numpy as np
from numpy.polynomial import legendre


def exponential_integral(n, x):
    """E_n(x), the integral of mu^(n - 2) exp(-x / mu) over (0, 1), taken in log(mu)."""
    nodes, weights = legendre.leggauss(200)
    mu = np.exp(15 * (nodes - 1))
    return 15 * weights @ (mu**(n - 1) * np.exp(-x / mu))


def wave_response(wave_number, scattering, absorption):
    """The scalar flux over the source, for a source that is a plane wave in an infinite medium."""
    uncollided = np.arctan(wave_number / (scattering + absorption)) / wave_number
    return uncollided / (1 - scattering * uncollided)
