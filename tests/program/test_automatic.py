"""The sketched method and the default's choice between it and plain sweeps, by counts of sweeps."""

import pytest

from harness import PRM

THICK = dict(x_cells=64, y_cells=64, azimuthal_angles=128, polar_angles=64, scattering=100,
             source="exp(-100 * (x^2 + y^2))", probes="0.3, 0.1; -0.8, 0.6", fields=False)


def test_a_thick_medium_needs_a_small_share_of_the_sweeps(program):
    run, full = (program.run(THICK, method=method) for method in ("sketched low rank", "full rank"))
    assert run["sweeps"] < full["sweeps"] / 5
    assert run["probes"] == pytest.approx(full["probes"], rel=1e-5)


def test_the_sketch_is_chosen_for_a_thick_medium_on_a_fine_mesh(program):
    run = program.run(PRM / "examples" / "thick-medium.prm", fields=False)
    assert run["method"] == "sketched low rank"
    assert "Automatic method: sketched low rank" in run.stdout
    assert run["sweeps"] < run["directions"]


def test_plain_sweeps_are_chosen_where_the_rank_is_high_and_the_choice_repeats(program):
    chosen, again, plain = (program.run(THICK, scattering=0.1, method=method)
                            for method in ("automatic", "automatic", "full rank"))
    assert chosen["method"] == "full rank"
    assert (again["sweeps"], again["probes"]) == (chosen["sweeps"], chosen["probes"])
    assert "Automatic method: full rank" in chosen.stdout
    assert chosen["sweeps"] <= 1.15 * plain["sweeps"]
    assert chosen["scalar_flux"]["l2"] == pytest.approx(plain["scalar_flux"]["l2"], rel=3e-6)


def test_the_sketch_follows_the_seed(program):
    first, again, other = (program.run(THICK, x_cells=16, y_cells=16, method="sketched low rank",
                                       seed=seed) for seed in (7, 7, 8))
    assert first["probes"] == again["probes"] != other["probes"]
    assert first["low_rank"] == again["low_rank"]


def test_a_faint_initial_flux_costs_no_more_than_none(program):
    dark, faint = (program.run(THICK, x_cells=24, y_cells=24, end_time=0.2, steps=1,
                               initial_flux=value, method="sketched low rank")
                   for value in (0, 1e-20))
    assert faint["sweeps"] <= 1.1 * dark["sweeps"]
