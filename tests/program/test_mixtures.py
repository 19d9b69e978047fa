"""Mixtures of materials, and spectra as expressions in E."""

import math

import numpy as np
import pytest

from harness import PRM, slow
from random_adjoints import listed

SLAB = dict(dimension=1, x_planes="0, 9", x_cells=6, tolerance=1e-12, fields=False)
ENDLESS = dict(SLAB, x_planes="0, 1", x_cells=1, x_lower="reflecting", x_upper="reflecting")
EDGES = [20, 6, 1, 1e-3, 0]
ABSORBER = dict(ENDLESS, material="a", source=1,
                materials={"a": dict(total="1, 1, 1, 1", group_edges=listed(EDGES))})


def random_material(random, n_groups, order):
    matrix = random.uniform(0, 0.3, (n_groups, n_groups))
    return dict(total=matrix.sum(axis=1) + random.uniform(0.2, 0.5, n_groups),
                moments=np.array([matrix * 0.4**n * (n <= order) for n in range(3)]),
                nu_fission=random.uniform(0, 1, n_groups))


def typed(material, chi):
    moments = [matrix for matrix in material["moments"] if matrix.any()]
    return dict(total=listed(material["total"]), nu_fission=listed(material["nu_fission"]),
                chi=listed(chi), scattering_matrix=" | ".join("; ".join(map(listed, matrix))
                                                              for matrix in moments))


@pytest.mark.parametrize("seed", [0, 1, *map(slow, range(2, 30))])
def test_a_mixture_has_the_k_of_the_material_mixed_by_hand(program, seed):
    random = np.random.default_rng(seed)
    n_groups = 1 + (seed + 2) % 4
    a, b, c = (random_material(random, n_groups, order) for order in range(3))
    chi, share = random.random(n_groups), random.random()
    by_hand = {key: 1.5 * (share * a[key] + (1 - share) * b[key]) + 0.2 * c[key] for key in a}
    materials = {"mix": dict(mixture="U-235 blend + c * 0.02e+1"), "hand": typed(by_hand, chi),
                 "U-235 blend": dict(mixture="f * a+(1 - f) * b", density_factor=1.5),
                 "a": typed(a, chi), "b": typed(b, chi), "c": typed(c, 2 * chi)}
    mixed, hand = (program.run(SLAB, problem="eigenvalue", constants=f"f = {share}", material=name,
                               materials=materials)["k_effective"] for name in ("mix", "hand"))
    assert mixed == pytest.approx(hand, rel=1e-10)


def test_each_component_keeps_its_spectrum_of_fission(program):
    random = np.random.default_rng(0)
    parts = [random_material(random, 3, 0) for _ in range(2)]
    spectra = np.array([[1, 0, 0], [0, 0.5, 0.5]])
    losses = sum(np.diag(part["total"]) - part["moments"][0].T for part in parts)
    births = sum(np.outer(chi, part["nu_fission"]) for part, chi in zip(parts, spectra))
    run = program.run(ENDLESS, problem="eigenvalue", material="mix", materials=dict(
        zip("ab", map(typed, parts, spectra)), mix=dict(mixture="a + b")))
    assert run["k_effective"] == pytest.approx(
        max(np.linalg.eigvals(np.linalg.solve(losses, births)).real), rel=1e-10)


def test_a_mixture_keeps_the_edges_and_speeds_of_a_library(program):
    materials = {"h": dict(file=PRM / "examples/moderator.xs"),
                 "mix": dict(mixture="h/4 + 3/4 * h")}
    pure, mixed = (program.run(ENDLESS, source=1, source_spectrum="sqrt(E)", end_time=1e-6, steps=1,
                               material=name, materials=materials, tolerance=1e-9)
                   for name in ("h", "mix"))
    assert mixed["group_integrals"] == pytest.approx(pure["group_integrals"], rel=1e-6)


@pytest.mark.parametrize("entries, words", [
    (dict(mixture="0.5 * a + 0.5 * boron"), "no material"),
    (dict(mixture="a + 2 * mix"), "mixed from itself"),
    (dict(mixture="a + -1 * a"), "negative factor"),
    (dict(mixture="1 - 0.2 * a"), "is a difference"),
    (dict(mixture="a + one"), "has 1 groups"),
    (dict(mixture="a + other"), "different groups"),
    (dict(mixture="a", total="1, 1"), "also has a Mixture")], ids=str)
def test_a_bad_mixture_is_refused(program, entries, words):
    assert words in program.refusal(SLAB, materials={
        "mix": entries, "a": dict(total="1, 1", group_edges="3, 2, 1"), "one": dict(total=1),
        "other": dict(total="1, 1", group_edges="1, 2.5, 3")})


@pytest.mark.parametrize("spectrum, integral", [
    ("E * exp(-E / 1.3)", lambda e: -1.3 * (e + 1.3) * math.exp(-e / 1.3)),
    ("1 / sqrt(E)", lambda e: 2 * math.sqrt(e)),
    ("E > 1e-5 && E < 3 ? 1 / E : 0", lambda e: math.log(min(max(e, 1e-5), 3))),
    ("exp(-((E - 14.1) / 0.001)^2)", lambda e: 0.001 * math.sqrt(math.pi) * (e > 14.1))],
    ids=["Maxwell", "a pole", "jumps", "a line"])
def test_a_spectrum_is_integrated_over_each_group(program, spectrum, integral):
    run = program.run(ABSORBER, source_spectrum=spectrum, tallies={"t": dict(response=spectrum)})
    exact = -np.diff([*map(integral, EDGES)])
    assert run["group_integrals"] == pytest.approx(exact, rel=1e-5)
    assert run["tallies"]["t"]["by_group"] == pytest.approx(exact**2 / -np.diff(EDGES), rel=2e-5)


def test_every_spectrum_may_be_an_expression(program):
    def results(spectrum):
        return program.run(
            ABSORBER, x_lower=1, x_upper="vacuum", x_lower_spectrum=spectrum, source=0, end_time=1,
            steps=1, initial_flux=1, initial_spectrum=spectrum,
            regions={"r": dict(where=1, source=1, source_spectrum=spectrum)},
            point_sources={"p": dict(position=0.3, source_spectrum=spectrum)},
            beams={"b": dict(face="X upper", direction="-1, 0, 0", spectrum=spectrum)},
        )["group_integrals"]

    assert results("2 * E") == pytest.approx(results(listed(-np.diff(np.square(EDGES)))), rel=1e-8)


@pytest.mark.parametrize("entries, words", [
    (dict(source_spectrum="1 / E"), "no finite integral"),
    (dict(source_spectrum="E - 2"), "is negative"),
    (dict(source_spectrum="E > 1e6"), "zero in all groups"),
    (dict(source_spectrum="E", materials={"a": dict(total="1, 1")}), "edges of the groups"),
], ids=str)
def test_a_bad_spectrum_is_refused(program, entries, words):
    assert words in program.refusal(ABSORBER | entries)
