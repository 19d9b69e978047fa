"""What Tolerance promises at the default settings: the true relative L2 error in the scalar flux
is at most three times it. The truth is a direct solve, or on larger meshes a tight solve."""

from functools import cache

import pytest

from direct_solver import DirectSolution, Space
from harness import METHODS, SMALL, slow

GAUSSIAN = dict(x_cells=8, y_cells=8, azimuthal_angles=16, polar_angles=12,
                source="exp(-20 * ((x - 0.1)^2 + y^2))")
VOID = {"void": dict(where="abs(x) < 0.5 && abs(y) < 0.5", scattering=0)}
CASES = {f"scattering {value:g}": dict(scattering=value) for value in (0.01, 1, 10, 100, 1e4)} | {
    "void in a thick scatterer": dict(scattering=100, regions=VOID),
    "weak source": dict(scattering=10, source="1e-12 * " + GAUSSIAN["source"]),
    "strong source": dict(scattering=10, source="1e12 * " + GAUSSIAN["source"]),
}
LARGER = dict(x_cells=32, y_cells=32, azimuthal_angles=48, polar_angles=24,
              source="exp(-100 * (x^2 + y^2))", fields=False)


@cache
def direct(name):
    return DirectSolution(GAUSSIAN | CASES[name])


def assert_accurate(run, error, tolerance=1e-6):
    assert run["converged"]
    assert error <= 3 * tolerance
    assert abs(run["balance"]["imbalance"]) <= 100 * tolerance


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", CASES)
def test_default_settings(program, name, method):
    exact = direct(name)
    run = program.run(exact.problem, probes=exact.probes, method=method)
    assert_accurate(run, exact.error(run))


@pytest.mark.parametrize("name", [slow("scattering 0.01"), "scattering 10", "scattering 10000"])
def test_source_iteration_keeps_the_promise(program, name):
    exact = direct(name)
    run = program.run(exact.problem, probes=exact.probes, iteration="source iteration")
    assert_accurate(run, exact.error(run))


@pytest.mark.parametrize("iteration", [slow("gmres"), "source iteration"])
def test_without_acceleration_it_takes_longer_and_does_not_stop_early(program, iteration):
    exact = direct("scattering 10")
    plain, accelerated = (program.run(exact.problem, probes=exact.probes, method="full rank",
                                      iteration=iteration, acceleration=acceleration,
                                      maximum_iterations=5000)
                          for acceleration in ("none", "interior penalty"))
    assert_accurate(plain, exact.error(plain))
    assert plain["iterations"] > 2 * accelerated["iterations"]


def test_without_acceleration_a_slow_region_with_a_weak_source_is_not_missed(program):
    """Its change in a pass is below the tolerance, but it comes to 4% of the flux."""
    exact = DirectSolution(dict(dimension=1, x_planes="0, 3", x_cells=30,
                                scattering="1e4 * (x > 2)", source="(x < 1) + 1e-5 * (x > 2)",
                                absorption="40 * (x < 2) - 39 * (x < 1)"))
    run = program.run(exact.problem, probes=exact.probes, acceleration="none")
    assert_accurate(run, exact.error(run))


@pytest.mark.parametrize("cells, seed", [(6, 0), (6, 1), slow(16, 0), slow(16, 1)])
def test_directions_with_no_source_do_not_end_a_low_rank_pass(program, cells, seed):
    run = program.run(dict(scattering=0, absorption=1, x_lower=1, azimuthal_angles=128),
                      x_cells=cells, y_cells=cells, method="low rank", seed=seed,
                      compare_with_full_rank=True)
    assert_accurate(run, run["comparison"]["scalar_flux_difference"] / run["scalar_flux"]["l2"])


def test_a_tolerance_below_round_off_ends_with_a_warning(program):
    run = program.run(dict(scattering=1e4, source=1, tolerance=1e-12))
    assert "Round-off" in run["warnings"][0]
    assert run["estimated_error"] <= 1e-8


@pytest.mark.parametrize("method", METHODS)
def test_error_follows_the_tolerance(program, method):
    exact = direct("void in a thick scatterer")
    loose, tight = (program.run(exact.problem, probes=exact.probes, method=method, tolerance=value)
                    for value in (1e-3, 1e-9))
    assert_accurate(loose, exact.error(loose), 1e-3)
    assert_accurate(tight, exact.error(tight), 1e-9)
    assert loose["sweeps"] < tight["sweeps"]


def test_the_absolute_rule_stops_at_once_on_a_weak_source(program):
    run = program.run(direct("weak source").problem, method="full rank",
                      iteration="source iteration", stopping_rule="absolute change")
    assert run["iterations"] == 1


@pytest.mark.parametrize("method", METHODS)
def test_no_source_gives_zero(program, method):
    run = program.run(SMALL, source=0, method=method, angular_flux=True)
    assert run["scalar_flux"] == dict(l2=0, integral=0, min=0, max=0)
    assert run["balance"]["imbalance"] == 0
    assert not run.angular_flux()["psi"].any()


def errors_on_the_larger_mesh(program, case, variants):
    """Yields each run and its distance from a tight full-rank solve."""
    space = Space(LARGER | case)
    tight = program.run(space.problem, probes=space.probes, method="full rank", tolerance=1e-10)
    for entries in variants:
        run = program.run(space.problem, probes=space.probes, **entries)
        yield run, space.distance(run["probes"], tight["probes"])


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_default_settings_on_the_larger_mesh(program, name):
    variants = [dict(method=method) for method in METHODS + ["automatic"]]
    for run, error in errors_on_the_larger_mesh(program, CASES[name], variants):
        assert_accurate(run, error)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["scattering 100", "scattering 0.01", "void in a thick scatterer"])
def test_sketched_method_over_20_seeds(program, name):
    variants = [dict(method="sketched low rank", seed=seed) for seed in range(20)]
    for run, error in errors_on_the_larger_mesh(program, CASES[name], variants):
        assert_accurate(run, error)
