"""Sources that switch within or between time steps, against exact numbers of particles."""

import numpy as np
import pytest

from harness import METHODS, mirrors

# A closed slab of unit width, without absorption, keeps all that it is given.
BOX = dict(dimension=1, x_planes="0, 1", x_cells=4, x_lower="reflecting", x_upper="reflecting",
           end_time=1, steps=20, tolerance=1e-9)
SCHEMES = ["bdf2", "backward euler"]


def content(run):
    return run.table("steps.csv")["content"][-1]


@pytest.mark.parametrize("source, count", [
    ("t <= 0.05", 0.05), ("t < 0.05", 0.05), ("t < 1", 1), ("(t < 1e-9) / 1e-9", 1),
    ("exp(-((t - 0.4321) / 1e-5)^2) / 1e-5", np.sqrt(np.pi)),
    ("(x < 0.25) * exp(-((t - 0.77) / 1e-3)^2)", 0.25e-3 * np.sqrt(np.pi)),
    ("sin(200 * pi * t) > 0", 0.5), ("70 * t - floor(70 * t) < 0.1", 0.1),
    ("t * (t < 0.33)", 0.33**2 / 2), ("max(0, 1 - 5 * t)", 0.1), ("x < t", 0.5),
    ("1 / sqrt(t)", 2)])
def test_the_number_of_particles(program, source, count):
    runs = [program.start(BOX, source=source, scheme=scheme) for scheme in SCHEMES]
    assert [content(run.finish()) for run in runs] == pytest.approx([count] * 2, rel=1e-3)


@pytest.mark.parametrize("seed, method, ranks", zip(range(3), METHODS, (2, 1, 1)))
def test_random_pulses_are_counted_in_every_step(program, seed, method, ranks):
    random = np.random.default_rng(seed)
    starts, widths = random.uniform(0, 0.9, 5), 10 ** random.uniform(-8, -1, 5)
    source = " + ".join(f"(t > {a:.17g} && t <= {a + w:.17g}) / {w:.17g}"
                        for a, w in zip(starts, widths))
    steps = program.run(BOX, source=source, method=method, ranks=ranks).table("steps.csv")
    exact = np.clip((steps["time"][:, None] - starts) / widths, 0, 1).sum(axis=1)
    assert steps["content"] == pytest.approx(exact, abs=1e-5)


def test_regions_and_point_sources(program):
    run = program.run(BOX, regions={"left": dict(where="x < 0.25", source="abs(t - 0.52) < 0.01")},
                      point_sources={"flash": dict(position=0.6, strength="t < 0.003")})
    assert content(run) == pytest.approx(0.25 * 0.02 + 0.003, rel=1e-5)


def test_a_short_inflow_brings_its_share_of_a_constant_one(program):
    """The particles are too slow to leave again."""
    short, constant = (content(program.run(BOX, x_lower=inflow, scattering=0, speed=1e-6))
                       for inflow in ("abs(t - 0.52) < 0.01", 1))
    assert short == pytest.approx(0.02 * constant, rel=1e-3)


def test_resuming_in_the_middle_of_a_pulse(program):
    problem = BOX | dict(source="t * (t > 0.12 && t < 0.83)", absorption=1, checkpoint_every=10)
    program.run(problem, folder="result", end_time=0.5, steps=10)
    resumed = program.run(problem, "--resume", folder="result")
    assert content(resumed) == pytest.approx(content(program.run(problem)), rel=1e-7)


@pytest.mark.parametrize("source, start", [("exp(t)", 0), ("exp(t) * (t > 0.25)", 0.25)])
def test_second_order(program, source, start):
    """N' + N = exp(t) from the start on gives N(1) = (e - exp(2 start - 1)) / 2."""
    errors = [content(program.run(BOX, source=source, absorption=1, steps=steps))
              - (np.e - np.exp(2 * start - 1)) / 2 for steps in (160, 320)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.2)


def test_a_source_need_only_be_valid_at_the_ends_of_the_steps(program):
    run = program.run(BOX, source="abs(t - 0.52) < 0.01 ? -1 : 1")
    assert content(run) == pytest.approx(1, rel=1e-6)


def test_too_many_switches_give_a_warning(program):
    run = program.run(BOX, source="sin(1e9 * t) > 0", steps=2)
    assert any("Medium/Source" in line and "Time/Steps" in line for line in run["warnings"])


def test_flashes_at_two_places_in_one_expression(program):
    flash = "{} * exp(-((x - {}) / 0.02)^2 - ((t - {}) / 1e-4)^2)"
    run = program.run(dict(dimension=1, x_cells=256, end_time=1) | mirrors(["x_lower", "x_upper"]),
                      source=flash.format(1e4, -0.5, 0.205) + "+" + flash.format(5e3, 0.5, 0.605))
    assert run["scalar_flux"]["integral"] == pytest.approx(1.5e4 * np.pi * 2e-6, rel=1e-4)


def test_a_weak_flash_after_a_strong_pulse_has_decayed(program):
    """The flash stands in the middle of a step, so its particles decay for about the right time."""
    run = program.run(dict(dimension=1, x_cells=2, absorption=30, end_time=1, steps=1000, probes=0)
                      | mirrors(["x_lower", "x_upper"]),
                      source="1e4 * exp(-((t - 0.2) / 0.05)^2)"
                             " + 10 * exp(-((t - 0.9855) / 1e-4)^2)")
    assert run["probes"] == pytest.approx([1e-3 * np.sqrt(np.pi) * np.exp(-30 * 0.0145)], rel=0.03)
