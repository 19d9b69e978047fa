"""The quadruple range rule and rules from a file: what they integrate, and what is refused."""

import numpy as np
import pytest

from exact_answers import exponential_integral
from harness import METHODS, SMALL, relative_error

QUADRUPLE = dict(angular_rule="quadruple range")

# The level-symmetric S4 rule (Lathrop and Carlson 1965).
LOW, HIGH = 0.3500212, 0.8688903
S4 = [[LOW, LOW, HIGH, 1 / 3], [LOW, HIGH, LOW, 1 / 3], [HIGH, LOW, LOW, 1 / 3]]


def as_lines(rows, separator=" "):
    return "".join(separator.join(str(value) for value in row) + "\n" for row in rows)


def listed(program, content):
    return dict(angular_rule="file", directions_file=program.write("rule.txt", content))


def written_rule(run):
    return np.array(list(run.table("directions.csv").values())).T


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_quadruple_range_keeps_the_currents_and_the_diffusion_limit(program, dimension):
    run = program.run(SMALL | QUADRUPLE, dimension=dimension, z_cells=2, azimuthal_angles=24,
                      polar_angles=12, source=1)
    *cosines, weights = written_rule(run).T
    assert run["directions"] == {1: 12, 2: 144, 3: 288}[dimension]
    for cosine in cosines[:dimension]:
        assert [weights @ cosine**power for power in range(3)] == pytest.approx([1, 1 / 2, 1 / 3],
                                                                                rel=1e-9)


def test_a_single_level_keeps_the_diffusion_limit(program):
    *cosines, weights = written_rule(program.run(SMALL | QUADRUPLE, polar_angles=2)).T
    assert np.square(cosines) @ weights == pytest.approx([1 / 3] * 3)


def test_quadruple_range_beats_the_product_rule_on_a_slab_in_2d(program):
    slab = dict(x_planes="0, 1", x_cells=64, y_cells=1, y_lower="reflecting", y_upper="reflecting",
                y_planes="0, 10", degree=3, scattering=0, absorption=1, x_lower=1, probes="0.5, 5",
                azimuthal_angles=32, tolerance=1e-9)
    errors = [abs(2 * program.run(slab | rule)["probes"][0] / exponential_integral(2, 0.5) - 1)
              for rule in (QUADRUPLE, {})]
    assert errors[0] < min(3e-4, errors[1] / 5)


@pytest.mark.parametrize("method", METHODS[1:] + ["local low rank", "automatic"])
@pytest.mark.parametrize("rule", ["quadruple range", "file"])
def test_every_method_takes_the_rules(program, rule, method):
    problem = SMALL | dict(probes="0.3, 0.1", tolerance=1e-7, end_time=0.5, steps=2,
                           x_lower="reflecting", coarse_directions=True)
    problem |= QUADRUPLE if rule != "file" else listed(program, as_lines(S4))
    assert program.run(problem, method=method)["probes"] == pytest.approx(
        program.run(problem, method="full rank")["probes"], rel=1e-4)


@pytest.mark.parametrize("extra", [dict(dimension=1, source=1), dict(fold_mirror_directions=False),
                                   dict(dimension=3, z_cells=3)], ids=str)
def test_a_written_rule_can_be_read(program, extra):
    first = program.run(SMALL | extra | QUADRUPLE)
    again = program.run(SMALL | extra, angular_rule="file", ranks=2,
                        directions_file=first.folder / "directions.csv")
    assert again["directions"] == first["directions"]
    assert again["scalar_flux"] == pytest.approx(first["scalar_flux"], rel=1e-5)


def test_each_rule_tells_its_order(program):
    peaked = SMALL | dict(phase_function="henyey-greenstein 0.5")
    for rule, order in [(listed(program, as_lines(S4)), 2),
                        (QUADRUPLE | dict(azimuthal_angles=16, polar_angles=8), 3)]:
        run = program.run(peaked | rule)
        assert run["scattering_order"] == order
        assert f"integrate scattering up to order {order}." in run.stdout
    assert "only up to order 2" in program.run(peaked | listed(program, as_lines(S4)),
                                               scattering_order=3)["warnings"][0]
    assert "diffusion limit" in program.run(SMALL | listed(program, "0.6 0.8 0 1"))["warnings"][0]


@pytest.mark.parametrize("content", [
    "# S4\n\nmu eta xi weight\n" + as_lines(S4, " \t ").replace("\n", " # a row\r\n"),
    ("x;y;z;w\n" + as_lines(S4, ";")).encode("utf-16"),
    as_lines([row[:3] + ["1/24"] for row in S4], ", ").encode("utf-8-sig"),
    as_lines([[0.35, 0.35, 0.869, "pi/6"], [0.35, 0.869, 0.35, "pi/6"],
              [0.869, 0.35, 0.35, "pi/6"]], "\u00a0").strip(),
], ids=["comments", "utf-16", "shares of the sphere", "three digits"])
def test_forms_of_a_file(program, content):
    assert relative_error(written_rule(program.run(SMALL | listed(program, content))), S4) < 1e-4


@pytest.mark.parametrize("row, reason", [
    ([LOW, HIGH, HIGH, 1 / 3], "line 2: the direction is no unit vector"),
    ([LOW, HIGH, LOW, -1 / 3], "line 2: the direction has the weight -0.33"),
    ([LOW, -HIGH, LOW, 1 / 3], "line 2: the direction is not inside the first octant"),
    ([LOW, HIGH, 1 / 3], "line 2: it has 3 columns"),
    ([LOW, HIGH, LOW, "nan"], "line 2: "),
    ([LOW, HIGH, LOW, 0.3], "line 3: up to this last line, the weights of the 3 directions add up"),
], ids=str)
def test_a_bad_line_is_named(program, row, reason):
    message = program.refusal(SMALL | listed(program, as_lines([S4[0], row, S4[2]])))
    assert "Directions file" in message and f"rule.txt, {reason}" in message


@pytest.mark.parametrize("entries, reason", [
    (dict(angular_rule="file"), "needs a list"),
    (dict(angular_rule="file", directions_file="missing.txt"), "missing.txt"),
    (dict(angular_rule="adaptive", end_time=1), "only a steady problem"),
    (dict(angular_rule="adaptive", angular_tolerance=0), "out of range"),
], ids=str)
def test_refusals(program, entries, reason):
    assert reason in program.refusal(SMALL | entries)


def test_an_unused_file_gets_a_warning(program):
    assert "no effect" in program.run(SMALL, directions_file="missing.txt")["warnings"][0]


def test_a_checkpoint_knows_its_rule(program):
    problem = SMALL | QUADRUPLE | dict(end_time=1, steps=2, checkpoint_every=1)
    program.run(problem, folder="kept")
    program.run(problem, "--resume", folder="kept", end_time=2, steps=4)
    assert "directions" in program.refusal(problem, "--resume", folder="kept", end_time=3, steps=6,
                                           angular_rule="product")
