"""--estimate-error against problems with exact answers, in each of which one cause dominates."""

from functools import reduce
from operator import getitem

import numpy as np
import pytest

from exact_answers import exponential_integral, wave_response
from harness import FACES, METHODS, PRM, SMALL, mirrors, slow

OPTION = "--estimate-error"
CAUSES = {"mesh", "directions", "time"}

PROBE = ("probes", 0)
MEAN_FLUX = ("regions", "tally", "mean_flux")
ABSORPTION = ("regions", "tally", "absorption")
OUTFLOW = ("outflow", "x_upper")

CLOSED_SLAB = dict(dimension=1, x_planes="0, 1") | mirrors(FACES[:2])
CLOSED_SQUARE = dict(x_planes="0, 1", y_planes="0, 1") | mirrors(FACES[:4])
LIT_ABSORBER = dict(dimension=1, scattering=0, absorption=1, x_lower=1)
DECAY = CLOSED_SLAB | dict(x_cells=2, absorption=1, initial_flux=1, end_time=1, probes="0.3",
                           regions={"tally": dict(where="x < 0.5")})

# The cause, the problem, and the exact values of some of its numbers.
CASES = {
    "wave on four cells": (
        "mesh",
        CLOSED_SLAB | dict(x_cells=4, polar_angles=32, absorption=1, source="1 + cos(pi * x)",
                           probes="0.125"),
        {PROBE: 1 + wave_response(np.pi, 1, 1) * np.cos(np.pi / 8)}),
    "absorber on four cells": (
        "mesh",
        LIT_ABSORBER | dict(x_planes="0, 4", x_cells=4, polar_angles=64),
        {OUTFLOW: exponential_integral(3, 4) / 2}),
    "source whose edge cuts a cell": (
        "mesh",  # In a closed box, all that the source emits is absorbed.
        CLOSED_SLAB | dict(x_cells=5, absorption=0, polar_angles=32,
                           regions={"tally": dict(where="x < 0.33", source=1, absorption=1)}),
        {ABSORPTION: 0.33}),
    "thin slab": (
        "directions",
        dict(dimension=1, x_planes="0, 0.1", scattering=0, absorption=1, source=1, probes="0.05"),
        {PROBE: 1 - exponential_integral(2, 0.05)}),
    "absorber with four directions": (
        "directions",
        LIT_ABSORBER | dict(x_planes="0, 0.5", polar_angles=4,
                            regions={"tally": dict(where="x < 0.25")}),
        {OUTFLOW: exponential_integral(3, 0.5) / 2,
         MEAN_FLUX: 2 * (0.5 - exponential_integral(3, 0.25))}),
    "wave with four azimuths": (
        "directions",
        CLOSED_SQUARE | dict(x_cells=16, y_cells=2, azimuthal_angles=4, absorption=1,
                             source="1 + cos(pi * x)", probes="0.1, 0.3"),
        {PROBE: 1 + wave_response(np.pi, 1, 1) * np.cos(0.1 * np.pi)}),
    "decay by backward Euler": (
        "time",
        DECAY | dict(steps=10, scheme="backward euler"),
        {PROBE: np.exp(-1), ABSORPTION: np.exp(-1) / 2}),
    "rising source by BDF2": (
        "time",
        DECAY | dict(steps=10, initial_flux=0, source="t^3"),
        {PROBE: 6 * np.exp(-1) - 2, MEAN_FLUX: 6 * np.exp(-1) - 2}),
}

TALLIED = SMALL | dict(probes="0.1, 0.1; -0.6, 0.5", regions={"tally": dict(where="x > 0")})


def value_at(run, path):
    return reduce(getitem, path, run["balance"] if path[0] == "outflow" else run)


def all_bars(run):
    """The bars of every number, by its path."""
    estimate = run["error_estimate"]
    assert len(estimate["probes"]) == len(run["probes"])
    paths = [("probes", i) for i in range(len(run["probes"]))]
    paths += [("regions", name, key) for name in run["regions"]
              for key in ("mean_flux", "absorption")]
    paths += [("outflow", face) for face in run["balance"]["outflow"]]
    return {path: reduce(getitem, path, estimate) for path in paths}


@pytest.mark.parametrize("name", CASES)
def test_the_bar_of_the_main_cause_is_near_the_true_error(program, name):
    cause, problem, exact = CASES[name]
    run = program.run(problem, OPTION)
    for path, value in exact.items():
        error = abs(value_at(run, path) - value)
        assert error / 3 <= all_bars(run)[path][cause] <= 3 * error, path
    assert run["error_estimate"]["refine_first"] == cause


@pytest.mark.parametrize("entries", [
    *(dict(method=method) for method in METHODS), dict(end_time=0.5, steps=4),
    dict(levels="x > 0 && y > 0.2"), dict(cycles=1)], ids=str)
def test_every_number_gets_bars_and_keeps_its_value(program, entries):
    plain, run = program.run(TALLIED | entries), program.run(TALLIED | entries, OPTION)
    assert "error_estimate" not in plain.summary
    for key in "probes", "regions", "balance", "scalar_flux", "cells", "directions", "iterations":
        assert run[key] == plain[key]

    assert run["error_estimate"]["refine_first"] in CAUSES
    for path, bars in all_bars(run).items():
        assert set(bars) == CAUSES
        assert bars["mesh"] > 0 and bars["directions"] > 0
        assert bars["time"] > 0 if "end_time" in entries else bars["time"] == 0
        assert max(bars.values()) < abs(value_at(run, path))


def test_the_mesh_bar_is_four_thirds_of_the_change_on_halved_cells(program):
    run, fine = program.run(TALLIED, OPTION), program.run(TALLIED, x_cells=12, y_cells=10)
    for path, bars in all_bars(run).items():
        change = abs(value_at(fine, path) - value_at(run, path))
        assert bars["mesh"] == pytest.approx(4 / 3 * change, rel=0.01, abs=1e-6)


@pytest.mark.parametrize("entries", [{}, slow(dict(levels="x > 0")), slow(dict(cycles=1)),
                                     slow(dict(end_time=0.5, steps=4))], ids=str)
def test_two_ranks_give_the_same_bars(program, entries):
    serial, parallel = (all_bars(program.run(TALLIED | entries, OPTION, tolerance=1e-10, ranks=n))
                        for n in (1, 2))
    for path, bars in serial.items():
        assert parallel[path] == pytest.approx(bars, rel=1e-3, abs=1e-9)


def test_the_time_bar_when_output_times_set_the_steps(program):
    run = program.run(DECAY, OPTION, steps=2, scheme="backward euler",
                      output_times=", ".join(f"{n} / 10" for n in range(1, 11)))
    assert all_bars(run)[PROBE]["time"] == pytest.approx(run["probes"][0] - np.exp(-1), rel=0.1)


def test_the_bars_of_the_temperatures(program):
    """The values are those of prm/benchmarks/relaxation.prm, and of the diffusion limit."""
    run = program.run(PRM / "benchmarks" / "relaxation.prm", OPTION, end_time=1e-4, steps=10)
    for key, exact in dict(temperature=0.710048243, radiation_temperature=0.937967238).items():
        error = abs(run[key]["probes"][0] - exact)
        assert error / 3 <= run["error_estimate"][key]["probes"][0]["time"] <= 3 * error
    run = program.run(PRM / "benchmarks" / "marshak-wave.prm", OPTION, x_cells=8)
    error = abs(run["temperature"]["probes"][1] - 0.8)
    assert error / 3 <= run["error_estimate"]["temperature"]["probes"][1]["mesh"] <= 3 * error
    assert run["error_estimate"]["refine_first"] == "mesh"


def test_each_group_has_its_own_bars(program):
    """A beam in an absorber. The cells are too wide only for the second group, which is faint."""
    totals = np.array([0.05, 1.2])
    run = program.run(dict(dimension=1, x_planes="0, 10", x_cells=10, material="m", probes="8.4",
                           materials={"m": dict(total="0.05, 1.2")},
                           beams={"b": dict(spectrum="1, 1")},
                           regions={"tally": dict(where="x > 8 && x < 9")}), OPTION)
    exact = {("group_probes", 0): np.exp(-8.4 * totals),
             ("regions", "tally", "group_mean_flux"):
                 (np.exp(-8 * totals) - np.exp(-9 * totals)) / totals}
    for path, values in exact.items():
        bars = [bar["mesh"] for bar in reduce(getitem, path, run["error_estimate"])]
        errors = np.abs(value_at(run, path) - values)
        assert np.all((errors / 3 <= bars) & (bars <= 3 * errors))


def test_the_fission_power_of_a_region_has_a_bar(program):
    fuel = dict(total=1, scattering_matrix=0.5, nu_fission=0.6, chi=1)
    problem = dict(dimension=1, x_cells=4, problem="eigenvalue", material="fuel",
                   materials={"fuel": fuel}, regions={"edge": dict(where="x > 0.5")})
    run, fine = program.run(problem, OPTION), program.run(problem, x_cells=64, degree=2)
    path = "regions", "edge", "fission_power"
    error = abs(value_at(run, path) - value_at(fine, path))
    assert error / 3 <= reduce(getitem, path, run["error_estimate"])["mesh"] <= 3 * error
