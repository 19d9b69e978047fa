"""The figures that ours are set beside. Nothing here is measured by ranksweep.

All but INDEPENDENT_RANKS are from Section 4 of W. Guo and Z. Peng, "Highly Efficient
Rank-Adaptive Sweep-based SI-DSA for the Radiative Transfer Equation via Mild Space
Augmentation", arXiv:2603.25233. Their speed-ups are of a MATLAB code on an Apple M1.
"""

from dataclasses import replace

from .cases import LATTICE, PIN_CELL, VARIABLE_SCATTERING, Case, homogeneous, with_inner_tolerance

CREDIT = "W. Guo and Z. Peng, arXiv:2603.25233"


def _row(rank: float, psi: float, phi: float, percent: float, full_rank_iterations: float,
         iterations: float, speedup: float, **others: float) -> dict[str, float]:
    """A row in the order of the paper's columns, under the names of our measures."""
    return dict(rank=rank, psi_difference=psi, phi_difference=phi, compression=percent / 100,
                full_rank_iterations=full_rank_iterations, iterations=iterations,
                speedup=speedup, **others)


ROWS: dict[Case, dict[str, float]] = {
    homogeneous(0.1, 2): _row(53, 5.53e-8, 1.16e-8, 42.71, 5, 5, 1.72),
    homogeneous(0.1, 3): _row(95, 6.03e-9, 1.91e-10, 34.02, 5, 5, 2.76),
    homogeneous(0.1, 4): _row(128, 1.06e-7, 3.65e-9, 25.78, 5, 5, 2.93),
    homogeneous(0.1, 5): _row(164, 5.67e-7, 1.41e-8, 21.14, 5, 5, 3.40),
    homogeneous(1, 2): _row(64, 2.17e-7, 1.54e-7, 51.57, 8, 9, 1.26),
    homogeneous(1, 3): _row(122, 1.57e-7, 1.55e-8, 43.69, 8, 8, 2.15),
    homogeneous(1, 4): _row(176, 4.52e-6, 1.25e-7, 35.45, 8, 8, 2.41),
    homogeneous(1, 5): _row(223, 2.75e-6, 5.15e-8, 28.75, 8, 8, 2.50),
    homogeneous(10, 2): _row(64, 3.17e-7, 2.91e-7, 51.57, 8, 8, 1.39),
    homogeneous(10, 3): _row(139, 8.05e-8, 2.49e-8, 49.78, 8, 8, 1.83),
    homogeneous(10, 4): _row(191, 8.10e-8, 1.10e-8, 38.47, 8, 8, 2.31),
    homogeneous(10, 5): _row(212, 1.48e-7, 8.46e-9, 27.33, 8, 8, 3.16),
    homogeneous(100, 2): _row(53, 7.17e-8, 7.12e-8, 42.71, 4, 4, 2.55),
    homogeneous(100, 3): _row(61, 4.51e-7, 4.51e-7, 21.84, 4, 4, 4.60),
    homogeneous(100, 4): _row(62, 2.15e-7, 2.14e-7, 12.49, 4, 4, 7.53),
    homogeneous(100, 5): _row(64, 1.39e-7, 1.37e-7, 8.25, 5, 5, 10.40),

    LATTICE: _row(229, 3.75e-7, 3.51e-8, 45.62, 11, 11, 1.67, full_qr_count=0),
    replace(LATTICE, basis_update="mgs-qr"):
        _row(227, 4.63e-7, 3.27e-8, 45.22, 11, 11, 1.15, full_qr_count=655),
    replace(LATTICE, basis_update="qr"):
        _row(227, 4.63e-7, 3.27e-8, 45.22, 11, 11, 0.65, full_qr_count=5521),

    with_inner_tolerance(LATTICE, 1e-3): _row(123, 8.50e-4, 6.92e-5, 24.50, 8, 25, 1.13,
                                              converged=False),
    with_inner_tolerance(LATTICE, 1e-4): _row(156, 2.86e-4, 1.07e-5, 31.08, 8, 8, 2.61),
    with_inner_tolerance(LATTICE, 1e-5): _row(187, 1.01e-4, 3.27e-6, 37.26, 8, 8, 2.27),
    with_inner_tolerance(LATTICE, 1e-6): _row(213, 8.81e-6, 4.21e-7, 42.44, 8, 8, 1.81),
    with_inner_tolerance(LATTICE, 1e-7): _row(230, 3.68e-7, 2.87e-8, 45.82, 8, 8, 1.60),

    VARIABLE_SCATTERING: _row(295, 1.09e-7, 7.17e-8, 38.03, 7, 7, 1.90, effective_rank=318),
    replace(VARIABLE_SCATTERING, candidates=4): _row(270, 4.09e-6, 2.98e-7, 34.81, 7, 7, 1.79),
    replace(VARIABLE_SCATTERING, candidates=12): _row(292, 8.70e-8, 4.47e-8, 37.64, 7, 7, 1.93),
    replace(VARIABLE_SCATTERING, candidates=16): _row(290, 1.01e-7, 2.87e-8, 37.38, 7, 7, 1.80),
    replace(VARIABLE_SCATTERING, samples=2): _row(299, 9.00e-7, 8.79e-8, 38.54, 7, 7, 1.83),
    replace(VARIABLE_SCATTERING, samples=3): _row(304, 2.63e-6, 9.82e-8, 39.19, 7, 7, 1.67),
}

# Over eight seeds, which the paper does not list.
STATISTICS: dict[Case, dict[str, dict[str, float]]] = {
    PIN_CELL: {
        "mean": _row(212.13, 2.99e-7, 1.25e-7, 42.26, 21, 21, 2.11, effective_rank=222),
        "deviation": _row(3.87, 3.43e-7, 0.68e-7, 0.77, 0, 0, 0.06),
        "best": _row(208, 8.45e-8, 3.67e-8, 41.44, 21, 21, 2.23),
        "worst": _row(219, 1.12e-6, 2.62e-7, 43.63, 21, 21, 2.04),
    },
}

# From an independent NumPy solver of the paper's algorithm as printed, with one seed.
INDEPENDENT_RANKS: dict[Case, int] = {
    homogeneous(0.1, 2): 58, homogeneous(0.1, 4): 125, homogeneous(0.1, 5): 162,
    homogeneous(1, 2): 62, homogeneous(1, 4): 181, homogeneous(1, 5): 232,
    homogeneous(10, 2): 64, homogeneous(10, 4): 220, homogeneous(10, 5): 299,
    homogeneous(100, 2): 52, homogeneous(100, 4): 72, homogeneous(100, 5): 78,
    LATTICE: 218, VARIABLE_SCATTERING: 312, PIN_CELL: 217,
}
