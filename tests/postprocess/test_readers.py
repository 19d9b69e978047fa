"""The readers of the VTU files and of angular_flux.h5 agree with the program's own tallies."""

import shutil

import h5py
import numpy as np
import pytest

from small_problems import REFINED, REFINED_SLAB, probes
from ranksweep_post.angular_flux import AngularFlux
from ranksweep_post.errors import InputError
from ranksweep_post.result import Result

LOW_RANK = "Solver/Method=low rank"


@pytest.mark.parametrize("dimension, settings, ranks", [
    (1, ["Discretization/Degree=3"], 1),
    (2, [], 2),
    (2, [LOW_RANK], 1),
    (3, [LOW_RANK, "Discretization/Degree=2", "Discretization/Polar angles=2"], 1),
    (1, [REFINED_SLAB, "Discretization/Degree=2"], 2),
    (2, [REFINED, "Discretization/Degree=2"], 3),
    (2, ["Mesh/Refinement/Levels=1"], 1),
    (3, [REFINED, LOW_RANK, "Discretization/Polar angles=2"], 2),
])
def test_both_readers_give_the_probes(solved, dimension, settings, ranks):
    result = Result(solved(dimension, *settings, ranks=ranks))
    flux = AngularFlux(result.folder)
    assert flux.storage == ("factors" if LOW_RANK in settings else "full")
    written = result.fields()["scalar_flux"]
    for point, expected in zip(probes(dimension), result.summary["probes"], strict=True):
        mean = sum(weight * flux.psi(j)(*point) for j, weight in enumerate(flux.weights))
        assert mean == pytest.approx(expected, rel=1e-6)
        assert flux.moment(1)(*point) == pytest.approx(mean, rel=1e-10)
        assert written(*point) == pytest.approx(expected, rel=1e-5)


def test_both_readers_give_the_cells_of_a_refined_mesh(solved):
    result = Result(solved(2, REFINED, "Discretization/Degree=2", ranks=3))
    written, rebuilt = result.fields()["scalar_flux"], AngularFlux(result.folder).moment(1)
    boxes, modes = rebuilt.cells()
    lower, upper = boxes.corners()
    assert boxes.has_hanging_nodes and len(modes) == result.summary["cells"]
    assert np.prod(upper - lower, axis=1) @ modes[:, 0, 0] == pytest.approx(
        result.summary["scalar_flux"]["integral"], rel=1e-7)
    assert np.abs((written - rebuilt).modes).max() < 1e-6 * np.abs(modes).max()


def test_factors_give_every_direction_of_the_full_flux(solved):
    full, factors = AngularFlux(solved(2)), AngularFlux(solved(2, LOW_RANK))
    np.testing.assert_array_equal(full.directions, factors.directions)
    for j in range(len(full.weights)):
        np.testing.assert_allclose(factors.coefficients(j), full.coefficients(j), atol=1e-7)


def test_the_factors_of_low_rank_are_the_leading_ones_of_the_full_flux(solved):
    full = AngularFlux(solved(2))
    exact = full.factors()
    for flux in (full, AngularFlux(solved(2, LOW_RANK))):
        spatial, values, angular = flux.factors()
        np.testing.assert_allclose(values, exact.singular_values[:len(values)], atol=1e-7)
        np.testing.assert_allclose(np.einsum("kcs,lcs", spatial, spatial), np.eye(len(values)),
                                   atol=1e-12)
        psi = flux.field(np.einsum("kcs,k,k->cs", spatial, values, angular[:, 3]))
        assert psi(0.3, 0.1) == pytest.approx(full.psi(3)(0.3, 0.1), abs=1e-6)


def test_a_direction_carries_the_exact_flux_of_an_absorber(solved):
    flux = AngularFlux(solved(1, "Discretization/Degree=4", "Medium/Scattering=0",
                              "Medium/Source=0", "Boundary/X lower=2"))
    forward = flux.nearest((1, 0, 0))
    mu = flux.directions[forward, 0]
    assert mu == flux.directions[:, 0].max()
    x = np.linspace(-1, 0.9, 9)  # short of the shield
    np.testing.assert_allclose(flux.psi(forward).on_grid(x), 2 * np.exp(-0.5 * (x + 1) / mu),
                               rtol=1e-5)
    assert np.abs(flux.coefficients(flux.nearest((-1, 0, 0)))).max() < 1e-12


def test_folded_directions_are_found_from_either_side(solved):
    flux = AngularFlux(solved(2))
    for j, (x, y, z) in enumerate(flux.directions):
        assert flux.nearest((3 * x, 3 * y, 3 * z)) == flux.nearest((x, y, -z)) == j
    with pytest.raises(InputError, match="not a direction"):
        flux.nearest((0, 0, 0))


def test_moments_count_the_beams(solved):
    """In a pure absorber the beam is all there is, and its current is its flux times its cosine."""
    result = Result(solved(1, "Medium/Scattering=0", "Medium/Source=0",
                           "Boundary/Beam sun/Direction=0.6, 0.8, 0"))
    flux = AngularFlux(result.folder)
    (x,), expected = probes(1)[0], result.summary["probes"][0]
    assert expected == pytest.approx(np.exp(-0.5 * (x + 1) / 0.6) / 0.6, rel=0.01)
    assert flux.moment(1)(x) == pytest.approx(expected, rel=1e-10)
    current = flux.moment(flux.directions[:, 0], flux.beam_directions[:, 0])
    assert current(x) == pytest.approx(0.6 * expected, rel=1e-10)
    with pytest.raises(InputError, match="has beams"):
        flux.moment(flux.directions[:, 0])


def test_moments_count_a_traced_point_source(solved):
    result = Result(solved(2, "Medium/Point source lamp/Position=0.1, 0.2"))
    flux, place = AngularFlux(result.folder), (-0.61, 0.43)
    assert flux.moment(1)(*place) == pytest.approx(result.fields()["scalar_flux"](*place), rel=1e-5)
    with pytest.raises(InputError, match="point sources"):
        flux.moment(flux.directions[:, 0])


def test_a_run_with_groups_asks_for_one(solved):
    folder = solved(1, "Material m/Total=1, 2", "Medium/Material=m", "Medium/Scattering=1",
                    "Medium/Absorption=0")
    with pytest.raises(InputError, match="give its group"):
        AngularFlux(folder)
    assert AngularFlux(folder, group=2).dimension == 1


def test_a_cut_keeps_the_values(solved):
    field = Result(solved(2)).fields()["scalar_flux"]
    assert field.cut(0, 0.13)(0.41) == pytest.approx(field(0.13, 0.41))
    assert field.cut(1, 0.41)(0.13) == pytest.approx(field(0.13, 0.41))
    with pytest.raises(InputError, match="outside the mesh"):
        field(0, 1.1)


@pytest.mark.parametrize("attribute, value, message", [
    ("format_version", 2, "format version 2"),
    ("format", "ranksweep checkpoint", "not an angular flux file"),
])
def test_another_format_is_refused(solved, tmp_path, attribute, value, message):
    path = shutil.copy(solved(2) / "angular_flux.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        file.attrs[attribute] = value
    with pytest.raises(InputError, match=message):
        AngularFlux(path)


@pytest.mark.parametrize("pattern, read", [
    ("angular_flux.h5", AngularFlux),
    ("summary.json", Result),
    ("*.vtu", lambda folder: Result(folder).fields()),
])
def test_a_truncated_file_is_named(solved, tmp_path, pattern, read):
    folder = shutil.copytree(solved(2), tmp_path / "copy")
    (path,) = folder.glob(pattern)
    path.write_bytes(path.read_bytes()[:path.stat().st_size // 2])
    with pytest.raises(InputError, match=path.name):
        read(folder)
