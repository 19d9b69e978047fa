"""Named tallies, against exact integrals and the particle balance."""

import numpy as np
import pytest

from exact_answers import exponential_integral
from harness import FACES, METHODS, PRM, SMALL, mirrors

TWO_GROUPS = dict(total="1, 2", scattering_matrix="0.5, 0.25; 0, 1.5", nu_fission="0, 0.25",
                  chi="1, 0")
BEAM_IN_AN_ABSORBER = dict(dimension=1, x_planes="0, 2", x_cells=8, degree=4, scattering=0,
                           absorption=1, beams=dict(sun=dict(face="X lower")))


def values(run):
    return {name: tally["value"] for name, tally in run["tallies"].items()}


def endless(dimension):
    """A medium between mirrors, with φ = 4."""
    return mirrors(FACES[:2 * dimension]) | dict(
        dimension=dimension, x_cells=3, y_cells=3, z_cells=2, azimuthal_angles=8, polar_angles=4,
        scattering=1, absorption=0.5, source=2, tolerance=1e-9)


@pytest.mark.parametrize("dimension, ranks", [(1, 1), (2, 1), (2, 3), (3, 1)])
def test_a_ball_that_cuts_cells(program, dimension, ranks):
    ball = " + ".join(f"{x}^2" for x in "xyz"[:dimension]) + " < 0.6^2"
    responses = dict(plain=1, square="x^2", taken="absorption", all="total")
    run = program.run(endless(dimension), levels="x > 0.4", ranks=ranks, tallies={
        name: dict(where=ball, response=response) for name, response in responses.items()})
    flux = 4 * [2, np.pi, 4 * np.pi / 3][dimension - 1] * 0.6**dimension
    assert values(run) == pytest.approx(dict(plain=flux, square=flux * 0.36 / (dimension + 2),
                                             taken=0.5 * flux, all=1.5 * flux), rel=1e-4)


def test_a_tally_changes_nothing_even_across_regions(program):
    problem = SMALL | dict(regions=dict(shield=dict(where="x > 0", absorption=3)), probes="0.5, 0")
    plain = program.run(problem)
    run = program.run(problem, tallies=dict(taken=dict(response="absorption"),
                                            across=dict(where="x^2 + y^2 < 0.3")))
    assert run["probes"] == pytest.approx(plain["probes"], rel=1e-6)
    assert run["medium"]["volume"] == pytest.approx(2)
    for absorption in values(run)["taken"], (run["medium"]["absorption"]
                                             + run["regions"]["shield"]["absorption"]):
        assert absorption == pytest.approx(run["balance"]["absorption"], rel=1e-12)


def test_groups_and_reaction_rates(program):
    responses = dict(dose="10, 1", born="nu fission", taken="absorption")
    problem = {key: value for key, value in endless(1).items()
               if key not in ("scattering", "absorption")}
    run = program.run(problem, material="fuel", materials=dict(fuel=TWO_GROUPS),
                      source_spectrum="1, 0",
                      tallies={name: dict(response=r) for name, r in responses.items()})
    flux = 2 * np.linalg.solve([[0.5, -0.25], [-0.25, 0.5]], [2, 0])
    for name, factors in dict(dose=[10, 1], born=[0, 0.25], taken=[0.25, 0.5]).items():
        assert run["tallies"][name]["by_group"] == pytest.approx(flux * factors, rel=1e-7)


def test_a_response_in_energy_is_its_mean_over_each_group(program):
    water = dict(file=PRM / "examples/moderator.xs")
    run = program.run(dict(dimension=1, x_cells=4, source=1, material="water"),
                      materials=dict(water=water), tallies=dict(
                          plain=dict(response=1), square=dict(response="E^2"),
                          mixed=dict(response="E^2 + 0 * x")))
    upper, lower = np.array(run["group_edges"][:-1]), np.array(run["group_edges"][1:])
    expected = (upper**2 + upper * lower + lower**2) / 3 * run["tallies"]["plain"]["by_group"]
    for name in "square", "mixed":
        assert run["tallies"][name]["by_group"] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_ball_round_a_point_source_inside_one_cell(program, ranks):
    """It absorbs 1 - exp(-σ r) of the source."""
    run = program.run(dict(dimension=3, x_cells=3, y_cells=3, z_cells=3, scattering=0),
                      absorption=2, point_sources=dict(lamp=dict(position="0.1, 0, 0")),
                      tallies=dict(ball=dict(where="(x - 0.1)^2 + y^2 + z^2 < 0.2^2",
                                             response="absorption")),
                      importance="ball", sensitivities=True, ranks=ranks)
    for value in values(run)["ball"], run["importance"]["value"]:
        assert value == pytest.approx(1 - np.exp(-0.4), rel=1e-3)
    assert run["sensitivities"]["medium"]["density"] == pytest.approx(0.4 / np.expm1(0.4), rel=1e-3)


def test_a_narrow_response_is_reported(program):
    def warnings(response):
        return program.run(SMALL, tallies=dict(peak=dict(response=response)))["warnings"]

    assert "Tally peak/Response has a feature" in warnings("exp(-4000 * (x^2 + y^2))")[0]
    assert warnings("x") == warnings("x > 0.1 ? 5 : 1") == warnings(1)


def test_a_beam_through_planes_and_a_layer(program):
    run = program.run(BEAM_IN_AN_ABSORBER, tallies=dict(
        layer=dict(where="x > 0.3 && x < 1.1"),
        **{f"at {x}": dict(plane=f"x = {x}") for x in (0, 0.6, 1, 2)}))
    assert values(run) == pytest.approx(
        {"layer": np.exp(-0.3) - np.exp(-1.1)} | {f"at {x}": np.exp(-x) for x in (0, 0.6, 1, 2)},
        rel=1e-6)


@pytest.mark.parametrize("method", METHODS + ["local low rank"])
@pytest.mark.parametrize("in_time", [False, True])
def test_currents_balance_the_particles_of_half_a_box(program, method, in_time):
    """What crosses x = 0 is absorbed behind it, leaves, or stays."""
    tallies = dict(enters=dict(plane="x = 0"), leaves=dict(plane="x = 1"), lit=dict(plane="x = -1"),
                   top=dict(plane="y = 1", where="x > 0"), content=dict(where="x > 0"),
                   mirror=dict(plane="y = -1"), taken=dict(where="x > 0", response="absorption"))
    steps = dict(end_time=2, steps=4, scheme="backward euler") if in_time else {}
    run = program.run(SMALL | steps, source=0, x_lower="2 + y", y_lower="reflecting",
                      levels="x > 0 && y > 0", method=method, tallies=tallies, tolerance=1e-8,
                      ranks=3 if method == "full rank" else 1)
    own = values(run)
    stays = np.diff(run.table("steps.csv")["tally_content"])[-1] / 0.5 if in_time else 0
    assert own["enters"] == pytest.approx(own["leaves"] + own["top"] + own["taken"] + stays,
                                          rel=1e-6)
    assert own["mirror"] == 0 and run["tallies"]["mirror"]["forward"] > 0
    assert [run["tallies"]["lit"][side] for side in ("forward", "backward")] == pytest.approx(
        [run["balance"][flow]["x_lower"] for flow in ("inflow", "outflow")], rel=1e-6)


def test_a_profile_has_the_current_density_on_what_is_covered(program):
    run = program.run(dict(x_cells=2, y_cells=4, scattering=0, absorption=0), beams=dict(
        sun=dict(face="X lower", current="3 + y")),
        tallies=dict(window=dict(plane="x = 1", where="y > -0.2")))
    profile = run.table("tally-1.csv")
    assert profile["area"] == pytest.approx([0.2, 0.5, 0.5])
    assert profile["forward"] == pytest.approx([2.9, 3.25, 3.75])
    assert profile["area"] @ profile["forward"] == pytest.approx(values(run)["window"])


def test_a_faint_tally_is_converged_against_its_own_size(program):
    deep = dict(dimension=1, x_planes="0, 60", x_cells=60, degree=2, scattering=0.7, absorption=0.3,
                x_lower=1, tallies=dict(last=dict(where="x > 59"), out=dict(plane="x = 55")))
    run, tight = program.run(deep), program.run(deep, stopping_rule="pointwise error",
                                                tolerance=1e-9)
    assert 0 < values(tight)["last"] < 1e-18 and run["warnings"] == []
    assert values(run) == pytest.approx(values(tight), rel=1e-4, abs=0)


def test_a_negative_flux_in_a_tally_is_reported(program):
    run = program.run(dict(dimension=1, x_cells=2, scattering=0, absorption=30, x_lower=1,
                           tallies=dict(dark=dict(where="x > -0.1 && x < 0"))))
    assert [w for w in run["warnings"] if "tally dark" in w and "negative" in w]


def test_error_bars_are_near_the_true_errors(program):
    run = program.run(dict(dimension=1, x_planes="0, 2", x_cells=4, polar_angles=8, scattering=0,
                           absorption=1, x_lower=2), "--estimate-error",
                      tallies=dict(layer=dict(where="x > 1.2"), out=dict(plane="x = 2")))
    exact = dict(layer=exponential_integral(3, 1.2) - exponential_integral(3, 2),
                 out=exponential_integral(3, 2))
    for name, value in values(run).items():
        bars, error = run["error_estimate"]["tallies"][name], abs(value - exact[name])
        assert error / 2 <= bars["mesh"] + bars["directions"] <= 0.05 * value


def test_a_resumed_run_keeps_the_histories_of_unchanged_tallies(program):
    tallies = dict(kept=dict(plane="x = 0"), moved=dict(where="x > 0"))
    pulse = SMALL | dict(checkpoint_every=1, tallies=tallies, method="full rank")
    whole = program.run(pulse, end_time=1, steps=4).table("steps.csv")
    program.run(pulse, end_time=0.5, steps=2, folder="parts")
    parts = program.run(pulse, "--resume", end_time=1, steps=4, folder="parts",
                        tallies=tallies | dict(moved=dict(where="x < 0"))).table("steps.csv")
    for column in "tally_kept", "forward_kept", "backward_kept":
        assert parts[column] == pytest.approx(whole[column], rel=1e-5, abs=1e-8)
    assert np.isnan(parts["tally_moved"][:2]).all()
    assert parts["tally_moved"][2:] == pytest.approx(whole["tally_moved"][2:], rel=1e-5)


def test_a_thermal_problem_has_tallies(program):
    run = program.run(PRM / "benchmarks/marshak-wave.prm", "--set", "Output/Tally all/Response=1",
                      "--set", "Output/Tally wall/Plane=x = 0", end_time=0.1, steps=10,
                      output_times="", fields=False)
    assert values(run) == pytest.approx(dict(
        all=run["scalar_flux"]["integral"],
        wall=run["balance"]["inflow"]["x_lower"] - run["balance"]["outflow"]["x_lower"]), rel=1e-5)


@pytest.mark.parametrize("tally, entry, words", [
    (dict(where="x > 5"), "Where", "empty"),
    (dict(plane="x = 0", where="x > 0.5"), "Where", "nowhere on its plane"),
    (dict(plane="x = 5"), "Plane", "outside the mesh"),
    (dict(plane="z = 0"), "Plane", "no z axis"),
    (dict(plane="x + y = 0"), "Plane", "not a plane across an axis"),
    (dict(response="1, 2"), "Response", "2 values"),
    (dict(response="E"), "Response", "edges"),
    (dict(response="absorbtion"), "Response", "absorption"),
    (dict(response="log(x)"), "Response", "finite"),
    (dict(response="total", plane="x = 0"), "Response", "no reaction rate")])
def test_a_bad_tally_is_refused_with_its_entry(program, tally, entry, words):
    message = program.refusal(SMALL, tallies=dict(dose=tally))
    assert f"Output/Tally dose/{entry}" in message and words in message
