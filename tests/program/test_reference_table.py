"""The problems of Guo and Peng (arXiv:2603.25233) against an independent NumPy solver of the
same discretisation, converged to 1e-13."""

from collections import namedtuple

import pytest

from harness import PRM, slow

# passes: over all directions, by that solver's GMRES with interior penalty DSA, to 1e-6.
Row = namedtuple("Row", "file entries l2 integral probe outflow passes")
TABLE = {
    "scattering 0.1": Row("homogeneous", dict(scattering=0.1),
                          3.764110718e-02, 5.348601154e-02, 2.537903741e-02, 3.141592654e-02, 6),
    "scattering 1": Row("homogeneous", dict(scattering=1),
                        5.031024413e-02, 7.392649922e-02, 3.785923948e-02, 3.141592654e-02, 8),
    "scattering 10": Row("homogeneous", dict(scattering=10),
                         2.165642547e-01, 3.157091465e-01, 1.945001117e-01, 3.141592654e-02, 9),
    "scattering 100": Row("homogeneous", dict(scattering=100),
                          1.993579712e+00, 2.792513673e+00, 1.848780302e+00, 3.141592654e-02, 7),
    "lattice": Row("lattice", {},
                   1.272567448e+00, 2.839145232e+00, 9.922966983e-02, 1.754496903e-01, 9),
    "variable scattering": Row("variable-scattering", {}, 1.012351826e+00,
                               1.712897512e+00, 7.922645390e-01, 3.141592654e-02, 7),
    "pin cell": Row("pin-cell", {},
                    1.226647598e+00, 2.032720229e+00, 9.465724287e-01, 3.141592654e-02, 10),
}
GMRES = dict(method="full rank", iteration="gmres", acceleration="interior penalty",
             stopping_rule="relative error", fields=False)


def solve(program, row, **entries):
    return program.run(PRM / "paper" / f"{row.file}.prm", **(GMRES | row.entries | entries))


def assert_matches(run, row):
    figures = (run["scalar_flux"]["l2"], run["scalar_flux"]["integral"], run["probes"][0],
               sum(run["balance"]["outflow"].values()))
    assert figures == pytest.approx((row.l2, row.integral, row.probe, row.outflow), rel=1e-8)


@pytest.mark.parametrize("name", TABLE)
def test_discrete_solution(program, name):
    assert_matches(solve(program, TABLE[name], tolerance=1e-11), TABLE[name])


@pytest.mark.parametrize("name", TABLE)
def test_gmres_needs_at_most_two_more_passes(program, name):
    run = solve(program, TABLE[name], fold_mirror_directions=True)
    assert run["iterations"] <= TABLE[name].passes + 2
    assert run["sweeps"] <= (TABLE[name].passes + 2) * run["directions"]
    assert run["scalar_flux"]["l2"] == pytest.approx(TABLE[name].l2, rel=3e-6)


@pytest.mark.parametrize("entries", [
    dict(method="sketched low rank"),
    dict(method="low rank", fold_mirror_directions=True),
    slow(dict(iteration="source iteration")),
    slow(dict(iteration="source iteration", acceleration="fully consistent")),
], ids=str)
def test_every_route_leads_to_the_same_solution(program, entries):
    row = TABLE["scattering 10"]
    automatic = dict(residual_tolerance="automatic", flux_tolerance="automatic",
                     truncation_tolerance="automatic")
    assert_matches(solve(program, row, tolerance=1e-11, **(automatic | entries)), row)
