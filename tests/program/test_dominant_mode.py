"""Fissile parts that hardly see each other, of which k must be that of the strongest."""

import numpy as np
import pytest

from coupled_solver import CoupledSolution, typed
from harness import FACES, mirrors, slow


def plates(thick, thin):
    """Diffusion overrates the leakage of the thin plate, and so may favour the thick one."""
    materials = {name: dict(total=[1], scattering_matrix=[[[0.5]]], nu_fission=[value], chi=[1])
                 for name, value in dict(thick=thick, thin=thin).items()}
    return materials | {"gap": dict(total=[1], scattering_matrix=[[[0.2]]])}


PLATES = dict(dimension=1, x_planes="0, 10, 16, 18", x_cells="20, 12, 8", material="gap",
              regions={"a": dict(where="x < 10", material="thick"),
                       "b": dict(where="x > 16", material="thin")})
EIGENVALUE = PLATES | dict(problem="eigenvalue")


@pytest.mark.parametrize("entries, ranks", [
    ({}, 1), (dict(acceleration="none"), 1), (dict(method="sketched low rank"), 1), ({}, 2),
    slow(dict(method="local low rank"), 3)], ids=str)
def test_the_plate_that_diffusion_underrates_sets_k(program, entries, ranks):
    materials = plates(0.62, 1.05)
    run = program.run(EIGENVALUE | entries, materials=typed(materials), ranks=ranks)
    assert run["k_effective"] == pytest.approx(CoupledSolution(EIGENVALUE, materials).k, rel=3e-6)


@pytest.mark.parametrize("seed", range(6))
def test_rows_of_random_plates(program, seed):
    random = np.random.default_rng(seed)
    widths = np.ravel([random.uniform(0.5, 8, 4), random.uniform(4, 25, 4)], order="F")[:-1]
    planes = np.concatenate([[0], np.cumsum(widths)])
    materials = {"gap": dict(total=[1], scattering_matrix=[[[0.2]]])}
    regions = {}
    for i in range(0, len(widths), 2):  # Thinner plates are richer, so that all have a like k.
        value = (0.5 + 0.55 / widths[i]) * random.uniform(0.97, 1.03)
        materials[f"m{i}"] = dict(total=[1], scattering_matrix=[[[0.5]]], nu_fission=[value],
                                  chi=[1])
        regions[f"r{i}"] = dict(where=f"x > {planes[i]} && x < {planes[i + 1]}", material=f"m{i}")
    problem = EIGENVALUE | dict(x_planes=", ".join(map(str, planes)), regions=regions,
                                x_cells=", ".join(["16"] * len(widths)))
    run = program.run(problem, materials=typed(materials))
    assert run["k_effective"] == pytest.approx(CoupledSolution(problem, materials).k, rel=3e-6)


def test_the_strongest_plate_behind_one_whose_flux_is_negative(program):
    """In the mode of the first plate, two changes of sign make the third one's flux positive."""
    fuels = dict(a=(0.22, 0.9428), b=(0.35, 0.955), c=(0.86, 0.7997))
    materials = {name: dict(total=[1], scattering_matrix=[[[s]]], nu_fission=[value], chi=[1])
                 for name, (s, value) in fuels.items()} | {"gap": plates(1, 1)["gap"]}
    places = dict(a="x > 0 && x < 2", b="x > 21.1 && x < 22.5", c="x > 33 && x < 33.9")
    problem = EIGENVALUE | dict(
        x_planes="-4, 0, 2, 21.1, 22.5, 33, 33.9, 37.9", x_cells="12, 12, 57, 12, 31, 12, 12",
        regions={name: dict(where=where, material=name) for name, where in places.items()})
    run = program.run(problem, materials=typed(materials))
    assert run["k_effective"] == pytest.approx(CoupledSolution(problem, materials).k, rel=3e-6)


def test_a_supercritical_plate_far_from_the_source_is_found(program):
    message = program.refusal(PLATES, materials=typed(plates(0.49, 0.81)), source="x < 1")
    assert "supercritical, with k = 1.04" in message


def test_an_eigenvalue_without_acceleration(program):
    materials = {"m": dict(total=[1], scattering_matrix=[[[0.99]]], nu_fission=[0.015], chi=[1])}
    slab = dict(problem="eigenvalue", dimension=1, x_planes="0, 2", x_cells=10, material="m")
    run = program.run(slab, materials=typed(materials), acceleration="none")
    assert run["k_effective"] == pytest.approx(CoupledSolution(slab, materials).k, rel=3e-6)


@pytest.mark.parametrize("entries, fission", [
    (dict(source=1), {}), (dict(problem="eigenvalue"), dict(nu_fission=0.1))], ids=str)
def test_growth_by_scattering_alone_is_refused(program, entries, fission):
    slab = entries | dict(dimension=1, material="m",
                          materials={"m": dict(total=1, scattering_matrix=1.1) | fission})
    assert "scattering alone" in program.refusal(slab, x_planes="0, 20")
    assert program.run(slab, x_planes="0, 1")["scalar_flux"]["min"] > 0


def test_growth_by_the_scattering_of_two_materials_together_is_refused(program):
    materials = dict(a=dict(total="1, 1", scattering_matrix="0, 1.9; 0, 0.5"),
                     b=dict(total="1, 1", scattering_matrix="0.9, 0; 1, 0"))
    assert "scattering alone" in program.refusal(dict(
        dimension=1, x_planes="0, 40", x_cells=80, source=1, material="a", materials=materials,
        regions={"b": dict(where="mod(x, 1) < 0.5", material="b")}, **mirrors(FACES[:2])))


def test_a_group_that_scatters_but_has_no_total_is_refused(program):
    material = dict(total="0.25, 0", scattering_matrix="0.19, 0.03; 0, 0.88")
    assert "scattering alone" in program.refusal(dict(
        dimension=1, x_planes="0, 1", source=1, material="m", materials={"m": material}))


CORES = dict(fuel=dict(total=[0.22, 1.04], scattering_matrix=[[[0.19, 0.023], [0, 0.88]]],
                       nu_fission=[0.009, 0.29], chi=[1, 0]),
             water=dict(total=[0.25, 1.64], scattering_matrix=[[[0.193, 0.0565], [0, 1.62]]]))


def two_cores(width, gap, excess=0.0):
    """The second is wider by the excess. The probes are mirror images."""
    return dict(problem="eigenvalue", dimension=1, material="fuel", polar_angles=4,
                x_planes=f"0, {width}, {width + gap}, {2 * width + gap + excess}",
                x_cells=f"10, {int(gap)}, 10", probes=f"{0.47 * width}; {1.53 * width + gap}",
                regions={"gap": dict(where=f"x > {width} && x < {width + gap}", material="water")})


@pytest.mark.parametrize("seed", range(6))
def test_equal_cores_share_the_flux_equally(program, seed):
    random = np.random.default_rng(seed)
    problem = two_cores(random.uniform(10, 30), random.uniform(40, 75))
    problem |= mirrors(FACES[:2] if seed % 2 else [])
    run = program.run(problem, materials=typed(CORES), ranks=1 + (seed == 5))
    assert run["k_effective"] == pytest.approx(CoupledSolution(problem, CORES).k, rel=1e-6)
    assert run["probes"][0] == pytest.approx(run["probes"][1], rel=6e-6)
    assert run["warnings"] == []


@pytest.mark.parametrize("excess, tolerance", [(1e-5, 1e-6), (5e-3, 1e-4)])
def test_the_slightly_wider_of_two_distant_cores_has_the_flux(program, excess, tolerance):
    run = program.run(two_cores(20, 120, excess), materials=typed(CORES), tolerance=tolerance)
    assert 0 < run["probes"][0] < 0.01 * run["probes"][1]


def test_cores_that_cannot_be_told_apart_get_a_warning(program):
    problem = two_cores(20, 160)
    run = program.run(problem, materials=typed(CORES))
    assert run["k_effective"] == pytest.approx(CoupledSolution(problem, CORES).k, rel=1e-6)
    assert "nearly the same k" in run["warnings"][0]


def test_a_huge_core_of_thick_cells_takes_few_passes(program):
    """Its dominance ratio is 0.99999, and its mode is a cosine."""
    material = dict(total=1, scattering_matrix=0.9, nu_fission=0.11)
    run = program.run(dict(problem="eigenvalue", dimension=1, x_planes="0, 3000", x_cells=100,
                           material="m", materials={"m": material}, probes="750; 1500"))
    assert run["iterations"] <= 8
    assert run["probes"][0] / run["probes"][1] == pytest.approx(0.5**0.5, rel=1e-3)
    assert run["warnings"] == []
