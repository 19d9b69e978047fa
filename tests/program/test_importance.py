"""The adjoint against the forward result, and sensitivities against central differences."""

import random

import numpy as np
import pytest

from harness import FACES, PRM, SMALL, mirrors, slow
from random_adjoints import (QUANTITIES, central_difference, random_problem, result_of,
                             with_other_shape, with_zones)
from ranksweep_post.result import Result

SEEDS = [(seed, 3 if seed % 3 == 0 else 1) for seed in range(1, 13)]
MORE_SEEDS = [slow(seed, ranks) for seed in range(13, 61) for ranks in (1, 3)]


def size_of_result(run):
    """A net current may be a small difference."""
    tally = run["tallies"].get("result", {})
    return max(abs(result_of(run)), tally.get("forward", 0), tally.get("backward", 0))


@pytest.mark.parametrize("seed, ranks", SEEDS + MORE_SEEDS)
@pytest.mark.parametrize("is_plain", [True, False], ids=["plain", "other shape"])
def test_a_random_problem(program, seed, ranks, is_plain):
    entries, zones = random_problem(seed)
    entries = entries if is_plain else with_other_shape(entries, seed)
    run = program.run(with_zones(entries, zones), sensitivities=True, ranks=ranks)
    assert abs(run["importance"]["value"] - result_of(run)) <= 1e-5 * size_of_result(run)

    table = run["sensitivities"]
    largest = max(abs(value) for row in table.values() for value in row.values())
    name, quantity = random.Random(seed).choice([
        (name, quantity) for name in table for quantity in QUANTITIES
        if abs(table[name][quantity]) > 0.01 * largest])
    assert table[name][quantity] == pytest.approx(
        central_difference(program, entries, zones, name, quantity), rel=1e-3)


def test_an_endless_medium(program):
    """The flux is q / σ_a, and a particle flies 1 / σ_a before it is absorbed."""
    run = program.run(SMALL | mirrors(FACES[:4]), source=3, importance="all", sensitivities=True,
                      tallies=dict(all=dict(response=7)))
    assert run["sensitivities"]["medium"] == pytest.approx(
        dict(scattering=0, absorption=-1, fission=0, source=1, density=-1), abs=1e-5)
    fields = Result(run.folder).fields()
    for name, value in dict(importance=7 / 0.5, sensitivity=-1 / 4).items():
        assert fields[name].modes[:, 0, :, 0] == pytest.approx(value, rel=1e-5)


def test_k_of_an_endless_medium(program):
    """k = νσ_f / σ_a."""
    run = program.run(mirrors(FACES[:2]), dimension=1, problem="eigenvalue", material="fuel",
                      materials=dict(fuel=dict(total=1, scattering_matrix=0.6, nu_fission=0.5)),
                      importance="k", sensitivities=True)
    assert run["importance"]["value"] == pytest.approx(1.25)
    assert run["sensitivities"]["medium"] == pytest.approx(
        dict(scattering=0, absorption=-1, fission=1, source=0, density=0), abs=1e-5)


@pytest.mark.parametrize("scattering, absorption, width", [(0.7, 0.3, 40), (1000, 0.001, 4)],
                         ids=["deep", "thick"])
def test_sensitivities_through_a_deep_or_thick_slab(program, scattering, absorption, width):
    entries = dict(dimension=1, x_planes=f"0, {width}", x_cells=40, degree=2, x_lower=1,
                   importance="result", tallies=dict(result=dict(where=f"x > 0.9 * {width}")))
    zone = dict(scattering=scattering, absorption=absorption)
    zones = dict(medium=zone, back=zone | dict(where=f"x > {width} / 2"))
    run = program.run(with_zones(entries, zones), sensitivities=True)
    assert run["importance"]["value"] == pytest.approx(result_of(run), rel=1e-5, abs=0)
    for name in zones:
        assert run["sensitivities"][name]["scattering"] == pytest.approx(
            central_difference(program, entries, zones, name, "scattering"), rel=1e-3)


def test_a_library_with_upscatter(program):
    def slab(factor):
        return dict(dimension=1, x_planes="0, 6", x_cells=12, source="x < 1", material="water",
                    materials=dict(water=dict(file=PRM / "examples/moderator.xs",
                                              density_factor=factor)),
                    tallies=dict(result=dict(where="x > 5", response="1 / sqrt(E)")))

    run = program.run(slab(1), importance="result", sensitivities=True)
    assert run["importance"]["value"] == pytest.approx(result_of(run), rel=1e-5)
    above, below = (result_of(program.run(slab(np.exp(step)), tolerance=1e-9))
                    for step in (2e-3, -2e-3))
    assert run["sensitivities"]["medium"]["density"] == pytest.approx(
        np.log(above / below) / 4e-3, rel=1e-3)


def test_the_response_of_opensn(program):
    run = program.run(PRM / "benchmarks/opensn-response.prm", fields=False)
    for value in run["tallies"]["detector"]["value"], run["importance"]["value"]:
        assert value == pytest.approx(2.904e-5, rel=1e-3)


def test_a_result_of_zero_has_no_sensitivities(program):
    run = program.run(SMALL, importance="none", sensitivities=True,
                      tallies=dict(none=dict(response="fission")))
    assert "sensitivities" not in run.summary and "no logarithm" in run["warnings"][-1]


@pytest.mark.parametrize("entries, entry, words", [
    (dict(importance="dos"), "Importance", 'Did you mean "dose"'),
    (dict(importance="k"), "Importance", "eigenvalue"),
    (dict(sensitivities=True), "Sensitivities", "Output/Importance"),
    (dict(importance="dose", sensitivities=True, regions=dict(medium=dict(where="x > 0"))),
     "Sensitivities", "Rename")])
def test_a_bad_wish_is_refused_with_its_entry(program, entries, entry, words):
    message = program.refusal(SMALL | entries, tallies=dict(dose={"response": 1}))
    assert f"Output/{entry}" in message and words in message


def test_a_thermal_problem_is_refused(program):
    message = program.refusal(PRM / "benchmarks/marshak-wave.prm", "--set",
                              "Output/Tally all/Response=1", importance="all")
    assert "Output/Importance" in message and "thermal" in message


def test_a_resumed_run_is_refused(program):
    pulse = SMALL | dict(checkpoint_every=1, tallies=dict(all={"response": 1}))
    program.run(pulse, end_time=0.5, steps=2, folder="run")
    message = program.refusal(pulse, "--resume", end_time=1, steps=4, importance="all",
                              folder="run")
    assert "Output/Importance" in message and "every step" in message
