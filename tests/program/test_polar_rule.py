"""The double Gauss rule: its moments, its accuracy in a thin slab, and its limits."""

import numpy as np
import pytest

from exact_answers import exponential_integral
from harness import SMALL

DOUBLE = dict(polar_rule="double gauss")
ABSORBER = dict(dimension=1, x_planes="0, 1", x_cells=64, degree=3, scattering=0, absorption=1,
                method="full rank")


@pytest.mark.parametrize("n", [4, 10])
def test_each_half_range_has_a_gauss_rule(program, n):
    run = program.run(ABSORBER | DOUBLE, polar_angles=n, x_lower=1, probes="0.3; 0.9")
    points, weights = np.polynomial.legendre.leggauss(n // 2)
    exact = [weights @ np.exp(-2 * x / (points + 1)) / 4 for x in (0.3, 0.9)]
    assert run["probes"] == pytest.approx(exact, rel=1e-6)
    assert run["balance"]["inflow"]["x_lower"] == pytest.approx(1 / 4, rel=1e-13)


def test_thin_slab_is_more_accurate_than_with_gauss(program):
    slab = ABSORBER | dict(x_planes="-0.1, 0.1", source=1, polar_angles=16, probes=0)
    exact = 1 - exponential_integral(2, 0.1)
    single, double = (abs(program.run(slab | rule)["probes"][0] / exact - 1)
                      for rule in ({}, DOUBLE))
    assert double < min(0.005, single / 5)


@pytest.mark.parametrize("dimension, fold", [(2, True), (2, False), (3, True)])
def test_weights_sum_to_one(program, dimension, fold):
    faces = [f"{axis}_{side}" for axis in "xyz"[:dimension] for side in ("lower", "upper")]
    run = program.run(SMALL | DOUBLE | dict.fromkeys(faces, 2), dimension=dimension, z_cells=2,
                      source=1, fold_mirror_directions=fold, tolerance=1e-10, method="full rank")
    assert run["scalar_flux"]["integral"] == pytest.approx(2 * 2**dimension, rel=1e-8)


def test_second_moment_gives_the_diffusion_limit(program):
    run = program.run(ABSORBER | DOUBLE, polar_angles=4, scattering=1e4, absorption=0, source=1e-4,
                      probes=0.5)
    assert run["probes"][0] == pytest.approx(3 / 8, rel=1e-3)


def test_two_angles_are_refused(program):
    message = program.refusal(SMALL | DOUBLE, polar_angles=2)
    assert "Discretization/Polar rule" in message and "diffusion limit" in message


def test_a_checkpoint_does_not_resume_with_the_other_rule(program):
    problem = SMALL | dict(end_time=1, steps=2, checkpoint_every=1)
    program.run(problem, folder="run")
    assert "set of directions" in program.refusal(problem | DOUBLE, "--resume", folder="run")
