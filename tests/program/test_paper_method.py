"""The low-rank source iteration of Guo and Peng (arXiv:2603.25233) with the paper's settings,
against full rank, the published ranks and iteration counts, and an independent NumPy solver."""

import numpy as np
import pytest

from harness import PRM, SMALL, slow

HOMOGENEOUS = PRM / "paper" / "homogeneous.prm"
# The same problem on 12 x 12 cells, thick enough that sampling stops well short of all directions.
COARSE = dict(x_cells=12, y_cells=12, scattering=100, compare_with_full_rank=True)


def assert_follows_full_rank(run):
    assert run["method"] == "low rank"
    assert abs(run["iterations"] - run["comparison"]["iterations"]) <= 1
    assert run["comparison"]["scalar_flux_difference"] <= 3e-6
    assert run["low_rank"]["orthogonality_failures"] == 0


@pytest.mark.parametrize("level, scattering, paper_rank, independent_rank, paper_iterations", [
    (2, 0.1, 53, 58, 5), (2, 1, 64, 62, 8), (2, 10, 64, 64, 8), (2, 100, 53, 52, 4),
    slow(4, 0.1, 128, 125, 5), slow(4, 1, 176, 181, 8),
    slow(4, 10, 191, 220, 8), slow(4, 100, 62, 72, 4),
    slow(5, 0.1, 164, 162, 5), slow(5, 1, 223, 232, 8),
    slow(5, 10, 212, 299, 8), slow(5, 100, 64, 78, 5),
])
def test_homogeneous(program, level, scattering, paper_rank, independent_rank, paper_iterations):
    run = program.run(HOMOGENEOUS, scattering=scattering, x_cells=16 * level, y_cells=16 * level,
                      azimuthal_angles=8 * level, polar_angles=4 * level,
                      compare_with_full_rank=True)
    assert_follows_full_rank(run)
    assert run["iterations"] <= paper_iterations
    assert run["low_rank"]["rank"] in (pytest.approx(paper_rank, rel=0.15),
                                       pytest.approx(independent_rank, rel=0.15))


@pytest.mark.slow
@pytest.mark.parametrize("name, paper_rank, effective_rank, paper_iterations", [
    ("lattice", 229, 229, 11), ("variable-scattering", 295, 318, 7), ("pin-cell", 212, 222, 21)])
def test_heterogeneous(program, name, paper_rank, effective_rank, paper_iterations):
    run = program.run(PRM / "paper" / f"{name}.prm", compare_with_full_rank=True)
    assert_follows_full_rank(run)
    assert run["iterations"] <= paper_iterations
    assert run["low_rank"]["rank"] == pytest.approx(paper_rank, rel=0.15)
    assert run["comparison"]["effective_rank"] == pytest.approx(effective_rank, rel=0.02)
    assert run["low_rank"]["full_qr_count"] == 0


@pytest.fixture(scope="module")
def baseline(shared_program):
    return shared_program.run(HOMOGENEOUS, angular_flux=True, **COARSE)


def test_reported_figures_follow_their_definitions(baseline):
    assert_follows_full_rank(baseline)
    low_rank, history = baseline["low_rank"], baseline.table("iterations.csv")
    rank, n_x = low_rank["rank"], 12 * 12 * 4
    assert rank <= low_rank["sampled"] < baseline["directions"] == 128
    assert low_rank["compression"] == pytest.approx(rank * (n_x + 128 + 1) / (n_x * 128))
    assert low_rank["full_qr_count"] == 0
    assert history["samples"].sum() == baseline["sweeps"]
    assert history["oversampling"] == pytest.approx(history["samples"] / history["rank"] - 1,
                                                    abs=1e-5)
    assert low_rank["max_oversampling"] == pytest.approx(history["oversampling"].max(), abs=1e-5)
    assert history["change"][-1] <= 1e-6 < history["change"][:-1].min()


def test_comparison_agrees_with_a_separate_full_rank_run(program, baseline):
    full = program.run(HOMOGENEOUS, angular_flux=True, method="full rank",
                       **(COARSE | dict(compare_with_full_rank=False)))
    exact = full.angular_flux()
    squares = np.sum((baseline.angular_flux()["psi"] - exact["psi"])**2, axis=(1, 2))
    values = np.linalg.svd(exact["psi"].reshape(128, -1), compute_uv=False)
    discarded = np.cumsum(values[::-1])[::-1]

    comparison = baseline["comparison"]
    assert comparison["iterations"] == full["iterations"]
    assert comparison["angular_flux_difference"] == pytest.approx(
        np.sqrt(exact["weights"] @ squares), rel=1e-2)
    assert comparison["effective_rank"] == np.sum(discarded > 1e-8 * values.sum())
    assert baseline.table("line-1.csv")["full_rank_scalar_flux"] == pytest.approx(
        full.table("line-1.csv")["scalar_flux"], rel=1e-8)


def test_a_seed_repeats_its_run_and_another_seed_differs(program, baseline):
    again = program.run(HOMOGENEOUS, **COARSE)
    other = program.run(HOMOGENEOUS, seed=1, **COARSE)
    for key in "probes", "scalar_flux", "low_rank", "sweeps":
        assert again[key] == baseline[key]
    assert other["probes"] != baseline["probes"]
    assert_follows_full_rank(other)


@pytest.mark.parametrize("entries", [
    dict(samples_per_step=3), dict(candidates=3), dict(sampling="greedy"), dict(sampling="deim"),
    dict(acceleration="interior penalty")], ids=str)
def test_variant_takes_another_path_to_the_same_answer(program, baseline, entries):
    run = program.run(HOMOGENEOUS, **COARSE, **entries)
    assert_follows_full_rank(run)
    assert run["probes"] != baseline["probes"]


def test_basis_updates_count_their_full_factorisations(program):
    mgs_qr, qr = (program.run(HOMOGENEOUS, basis_update=update, **COARSE)
                  for update in ("mgs-qr", "qr"))
    assert_follows_full_rank(mgs_qr)
    assert_follows_full_rank(qr)
    assert 0 < mgs_qr["low_rank"]["full_qr_count"] < qr["low_rank"]["full_qr_count"]


def test_looser_inner_tolerances_take_fewer_samples(program, baseline):
    """Each of the two tests can hold the inner loop open on its own."""
    def samples(residual, flux):
        run = program.run(HOMOGENEOUS, residual_tolerance=residual, flux_tolerance=flux,
                          maximum_iterations=1, status=3, **COARSE)
        return run["sweeps"]

    neither = samples(1e-2, 1e-2)
    assert neither < samples(1e-7, 1e-2) <= baseline.table("iterations.csv")["samples"][0]
    assert neither < samples(1e-2, 1e-10)


def test_truncation_keeps_the_fewest_values_that_meet_its_tolerance(program, baseline):
    values = np.array(baseline["low_rank"]["singular_values"])
    run = program.run(HOMOGENEOUS, truncation_tolerance=1e-4, **COARSE)
    discarded = np.cumsum(values[::-1])[::-1]
    assert run["low_rank"]["rank"] == np.sum(discarded > 1e-4 * values.sum())
    assert run["low_rank"]["rank"] < baseline["low_rank"]["rank"]


def test_orthogonality_failures_are_counted_and_more_projections_mend_them(program):
    few, many = (program.run(HOMOGENEOUS, orthogonality_tolerance=1e-17, maximum_projections=n,
                             **COARSE)["low_rank"]["orthogonality_failures"] for n in (2, 20))
    assert few > many


@pytest.mark.parametrize("seed", [0, slow(1), slow(2)])
def test_candidates_that_duplicate_samples_do_not_end_a_pass(program, seed):
    """The rank is that of all 36 distinct directions, so late candidates are mostly duplicates."""
    run = program.run(PRM / "paper" / "lattice.prm", x_cells=20, y_cells=20, azimuthal_angles=12,
                      polar_angles=6, seed=seed, compare_with_full_rank=True)
    assert_follows_full_rank(run)
    assert run["low_rank"]["rank"] == run["comparison"]["effective_rank"]


def test_more_directions_than_unknowns(program):
    """Snapshots that add nothing to a complete basis must not break it."""
    run = program.run(SMALL, x_cells=2, y_cells=1, source="exp(x + y / 3)", method="low rank",
                      azimuthal_angles=16, compare_with_full_rank=True)
    assert run["low_rank"]["rank"] <= run["dofs"] == 8
    assert_follows_full_rank(run)
