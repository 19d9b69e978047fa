"""The singular values of the full-rank ψ, in media from thick to thin."""
import numpy as np

from cases import LATTICE, ROOT, SKETCHED, THICK, Runner, Table

PROBLEMS = {"Thick, σs = 100": THICK,
            "σs = 10": THICK.set("Medium/Scattering=10"),
            "Thin, σs = 1": THICK.set("Medium/Scattering=1"),
            "The paper's lattice": LATTICE.with_default_solver()}
LEVELS = 1e-2, 1e-4, 1e-6


def spectra(runner: Runner) -> Table:
    from matplotlib.figure import Figure  # type: ignore[import]
    figure = Figure(figsize=(6.5, 3.8), layout="constrained")
    axes = figure.subplots()
    yield ["Singular values, over the largest", *(f"Above {level:.0e}" for level in LEVELS)]
    for name, case in PROBLEMS.items():
        # Only a comparison with a low-rank method reports the singular values of full rank.
        run = runner.run(case.sized(80, 32).set("Solver/Compare with full rank=true",
                                                "Solver/Tolerance=1e-8"), SKETCHED)
        values = np.array(run["comparison"]["singular_values"])
        values /= values[0]
        axes.semilogy(np.arange(1, len(values) + 1), values, label=name)
        yield [name, *(str(np.count_nonzero(values > level)) for level in LEVELS)]
    axes.set(xlabel="Index", ylabel="Singular value of ψ, over the largest", xlim=(0, 256),
             ylim=(1e-8, 1))
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(ROOT / "docs/figures/singular-values.png", dpi=90)
