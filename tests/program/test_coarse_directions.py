"""The default method's coarse directions and single precision, against tight full-rank solves."""

import pytest

from harness import FACES, mirrors, relative_error, slow

PIN = dict(x_cells=48, y_cells=44, azimuthal_angles=64, polar_angles=16, scattering=20,
           absorption=0.05, source="exp(-30 * ((x - 0.1)^2 + y^2))", fields=False,
           lines="-1, -0.9 : 1, 0.8 : 200", probes="0.3, 0.1; -0.8, 0.6",
           regions={"pin": dict(where="abs(x) < 0.5 && abs(y) < 0.5", scattering=0.1)})
VARIANTS = {
    "plain": {},
    "mirror and inflow": dict(x_lower="reflecting", y_upper="0.01 * (1 + x)"),
    "refined": dict(levels="x > 0.25 && y > 0"),
    "3D": dict(dimension=3, x_cells=12, y_cells=12, z_cells=14, azimuthal_angles=32, lines="",
               source="exp(-10 * (x^2 + y^2 + z^2))", probes="0.3, 0.1, 0", z_lower="reflecting"),
    "time steps": dict(end_time=2, steps=3),
    "degree 3": dict(degree=3, x_cells=12, y_cells=12),
}


def assert_agrees(run, truth):
    assert run["probes"] == pytest.approx(truth["probes"], rel=1e-5)
    assert run["scalar_flux"]["l2"] == pytest.approx(truth["scalar_flux"]["l2"], rel=3e-6)
    assert run["balance"]["outflow"] == pytest.approx(truth["balance"]["outflow"], rel=1e-5)
    assert run["balance"]["imbalance"] <= 3e-5


@pytest.mark.parametrize("name, ranks, threads", [
    ("plain", 1, 1), ("mirror and inflow", 1, 2), ("refined", 2, 1), ("3D", 1, 1),
    ("time steps", 1, 1), slow("degree 3", 1, 1), slow("3D", 3, 1), slow("time steps", 2, 2)])
def test_fewer_passes_give_the_same_answer(program, name, ranks, threads):
    problem = PIN | VARIANTS[name]
    run = program.run(problem, ranks=ranks, threads=threads)
    assert_agrees(run, program.run(problem, method="full rank", tolerance=1e-9))
    assert run["coarse_directions"]["directions"] <= run["directions"] / 4
    assert run["iterations"] <= 7


def test_the_reported_difference_is_that_of_the_coarse_rule(program):
    run = program.run(PIN)
    coarse = program.run(PIN, azimuthal_angles=16, polar_angles=8, method="full rank")
    assert run["coarse_directions"]["directions"] == coarse["directions"]
    on_line = relative_error(*(r.table("line-1.csv")["scalar_flux"] for r in (coarse, run)))
    assert on_line / 3 < run["coarse_directions"]["difference"] < 3 * on_line


def test_the_angular_flux_is_that_of_the_scalar_flux(program):
    run = program.run(PIN, x_cells=16, y_cells=16, angular_flux=True)
    flux = run.angular_flux()
    mean = (flux["weights"][:, None, None] * flux["psi"]).sum(axis=0)
    assert "coarse_directions" in run.summary
    assert (mean**2).sum()**0.5 == pytest.approx(run["scalar_flux"]["l2"], rel=1e-7)


def test_a_tight_tolerance_is_not_held_back_by_single_precision(program):
    run, truth = (program.run(PIN, tolerance=1e-11, method=method)
                  for method in ("automatic", "full rank"))
    assert run["probes"] == pytest.approx(truth["probes"], rel=1e-9)


@pytest.mark.parametrize("entries", [
    dict(method="full rank"), dict(iteration="source iteration", scattering=1), mirrors(FACES[:2])],
    ids=["full rank", "source iteration", "opposite mirrors"])
def test_where_all_passes_have_all_directions(program, entries):
    run = program.run(PIN | dict(x_cells=8, y_cells=8), **entries)
    assert "coarse_directions" not in run.summary
    assert run["sweeps"] == run["iterations"] * run["directions"]
