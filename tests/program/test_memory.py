"""Peak memory on large problems, as summary.json reports it."""

import pytest

from harness import PRM, SMALL, relative_error

pytestmark = pytest.mark.slow

STEADY = dict(scattering=10, source="exp(-100 * (x^2 + y^2))", method="full rank")


def test_a_million_cells_fit_in_4_gb_and_memory_grows_with_the_cells(program):
    tenth, million = (program.run(STEADY, x_cells=n, y_cells=n)["peak_memory_mb"]
                      for n in (324, 1024))
    assert million <= min(4000, 11 * tenth)


def test_four_ranks_share_the_memory(program):
    def above_empty(ranks):
        large, empty = (program.run(problem, ranks=ranks)["peak_memory_mb"]
                        for problem in (STEADY | dict(x_cells=768, y_cells=768), SMALL))
        return large - empty

    assert above_empty(4) <= 0.35 * above_empty(1)


def test_a_sketched_transient_takes_a_quarter_of_the_memory(program):
    pulse = dict(x_planes="-4, 4", y_planes="-4, 4", x_cells=96, y_cells=96, azimuthal_angles=128,
                 polar_angles=64, scattering=10, initial_flux="exp(-4 * (x^2 + y^2))", end_time=1,
                 steps=20, lines="0, 0 : 2, 1 : 101")
    full, sketched = (program.run(pulse, method=method)
                      for method in ("full rank", "sketched low rank"))
    assert sketched["peak_memory_mb"] <= full["peak_memory_mb"] / 4
    assert relative_error(*(run.table("line-1.csv")["scalar_flux"]
                            for run in (sketched, full))) <= 1e-4


def test_the_sensitivities_of_a_long_history_fit_in_3_gb(program):
    run = program.run(PRM / "examples/lamp.prm", "--set", "Output/Tally eye/Where=x > 2.6",
                      x_cells=160, y_cells=128, steps=96, fields=False, importance="eye",
                      sensitivities=True)
    assert 8 * run["dofs"] * run["directions"] * 96 > 30e9 and run["peak_memory_mb"] < 3000
    assert run["importance"]["value"] == pytest.approx(run["tallies"]["eye"]["value"], rel=1e-3)
    assert run["sensitivities"]["medium"]["source"] == pytest.approx(1, rel=1e-3)
