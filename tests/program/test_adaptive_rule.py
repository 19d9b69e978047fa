"""Streaming paths: the check that finds them, the error bar, and the rule that adapts."""

import re

import numpy as np
import pytest

from harness import SMALL, mirrors, slow

VOID = dict(scattering=0, absorption=0)
SHIELD = dict(scattering=0.17, absorption=0.03, fields=False)
ADAPTIVE = dict(angular_rule="adaptive")


def duct(air, detector, **entries):
    return SHIELD | entries | dict(regions=dict(air=VOID | dict(where=air),
                                                detector=VOID | dict(where=detector)))


# Each has the detector's mean flux by a converged product rule, and the directions that a product
# rule needs: to stay within about 3% of that, or for the last to have its outflows within 1% too.
DUCTS = dict(
    slit=(duct("x > 100 || y < 0.5", "x > 102 && x < 106 && y < 0.5", x_planes="0, 100, 110",
               x_cells="50, 5", y_planes="0, 0.5, 2.5, 20.5", y_cells="2, 4, 9", x_lower=1,
               y_lower="reflecting"), 1.69e-3, 640),
    pipe=(duct("z > 100 || (x < 1 && y < 1)", "z > 102 && z < 106 && x < 1 && y < 1", dimension=3,
               x_planes="0, 1, 20", y_planes="0, 1, 20", x_cells="2, 7", y_cells="2, 7",
               z_planes="0, 100, 110", z_cells="40, 5", z_lower=1,
               **mirrors(["x_lower", "y_lower"])), 3.64e-5, 3072),
    oblique=(duct("x > 100 || abs(y - 5 - 0.3 * x) < 0.52",
                  "x > 102 && x < 104 && abs(y - 36) < 0.5", x_planes="0, 106", x_cells=318,
                  y_planes="0, 42", y_cells=126, x_lower=1, region_outlines="resolved"),
             8.0065e-4, 1152))


def detector(run):
    return run["regions"]["detector"]["mean_flux"]


def results(run):
    regions = [region[key] for region in run["regions"].values()
               for key in ("mean_flux", "absorption")]
    return np.array(run["probes"] + regions + list(run["balance"]["outflow"].values())
                    + [run.summary.get("k_effective", 0)])


def warned_factor(run):
    warning, = [text for text in run["warnings"] if "streaming path" in text]
    assert "in region detector" in warning
    return float(re.search(r"a factor of (\S+)", warning)[1])


@pytest.mark.parametrize("name", DUCTS)
def test_the_check_tells_what_a_duct_loses(program, name):
    problem, truth, _ = DUCTS[name]
    run = program.run(problem)
    assert warned_factor(run) == pytest.approx(truth / detector(run), rel=0.1)


def test_the_check_follows_refined_cells_and_groups_on_three_ranks(program):
    problem, truth, _ = DUCTS["slit"]
    two = dict(total="0.2, 0.5", scattering_matrix="0.1, 0.07; 0, 0")
    run = program.run(problem, y_planes="0, 2, 20", y_cells="1, 9", levels="y < 2 ? 3 : 0", ranks=3,
                      materials=dict(two=two), material="two", scattering=1, absorption=0)
    assert warned_factor(run) > 1000


@pytest.mark.parametrize("rule", [
    dict(azimuthal_angles=2048), dict(azimuthal_angles=256, angular_rule="quadruple range"),
], ids=str)
def test_a_resolved_duct_gets_no_warning(program, rule):
    problem, truth, _ = DUCTS["slit"]
    run = program.run(problem | rule)
    assert detector(run) == pytest.approx(truth, rel=0.03) and run["warnings"] == []


def test_the_error_bar_sees_a_duct(program):
    problem, truth, _ = DUCTS["slit"]
    run = program.run(problem, "--estimate-error")
    bar = run["error_estimate"]["regions"]["detector"]["mean_flux"]["directions"]
    assert bar == pytest.approx(truth, rel=0.2)


@pytest.mark.parametrize("name, saving", [("slit", 5), ("pipe", 10), slow("oblique", 5)])
def test_the_adaptive_rule_follows_a_duct(program, name, saving):
    problem, truth, n_product = DUCTS[name]
    run = program.run(problem | ADAPTIVE)
    assert detector(run) == pytest.approx(truth, rel=0.01)
    assert run["directions"] <= n_product / saving
    assert not [text for text in run["warnings"] if "directions" in text]


FUEL = dict(total="0.3, 1", scattering_matrix="0.2, 0.06; 0.01, 0.7", nu_fission="0.02, 0.45",
            chi="1, 0")
SPOT = dict(x_cells=12, y_cells=12, scattering=0.5, absorption=0.5, probes="0.8, 0.3; -0.7, -0.7",
            regions=dict(spot=dict(where="abs(x) < 0.2 && abs(y) < 0.2", source=1),
                         corner=dict(where="x > 0.6 && y > 0.6")))
PROBLEMS = dict(
    rays=SPOT,
    mirrors=SPOT | mirrors(["x_lower", "y_lower", "y_upper"]),
    anisotropy=SPOT | dict(phase_function="henyey-greenstein 0.4", x_cells=6, y_cells=6),
    groups=dict(x_cells=8, y_cells=8, materials=dict(fuel=FUEL), material="fuel", x_lower=1,
                probes="0.9, 0.9"),
    k=dict(problem="eigenvalue", x_cells=8, y_cells=8, materials=dict(fuel=FUEL), material="fuel",
           probes="0.9, 0.9"),
    low_sun=dict(dimension=1, x_planes="0, 0.1", phase_function="henyey-greenstein 0.85",
                 beams=dict(sun=dict(direction="0.05, 1, 0"))),
    lamp=dict(x_cells=8, y_cells=8, scattering=0, probes="-0.8, 0.9",
              point_sources=dict(lamp=dict(position="0, 0")),
              regions=dict(ball=dict(where="x > 0.5 && abs(y) < 0.25", scattering=8))))


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3])
@pytest.mark.parametrize("name", PROBLEMS)
def test_every_result_meets_the_tolerance(program, name, tolerance):
    truth = program.run(PROBLEMS[name], angular_rule="quadruple range", azimuthal_angles=256,
                        polar_angles=256 if name == "low_sun" else 32, fields=False)
    run = program.run(PROBLEMS[name] | ADAPTIVE, angular_tolerance=tolerance)
    assert results(run) == pytest.approx(results(truth), rel=tolerance)


def test_ranks_and_cycles_adapt_alike(program):
    runs = [program.run(SPOT | ADAPTIVE, cycles=1, ranks=ranks) for ranks in (1, 3)]
    assert results(runs[1]) == pytest.approx(results(runs[0]), rel=0.01)
    assert runs[0]["cycles"][1]["cells"] == runs[1]["cycles"][1]["cells"] > 144


def test_the_error_bar_of_an_adaptive_rule(program):
    run = program.run(SPOT | ADAPTIVE, "--estimate-error")
    truth = program.run(SPOT, angular_rule="quadruple range", azimuthal_angles=256, polar_angles=32)
    bars = [bar["directions"] for bar in run["error_estimate"]["probes"]]
    errors = np.abs(np.subtract(run["probes"], truth["probes"]))
    assert bars == pytest.approx(errors, abs=0.002 * max(truth["probes"]))


def test_a_search_that_fails_says_so(program):
    run = program.run(SMALL | ADAPTIVE, maximum_iterations=2, status=3)
    assert "not known to meet" in run["warnings"][0]
