"""Regions from Gmsh files and STL surfaces."""

import numpy as np
import pytest

from data_files import (block_mesh, gmsh_text, onto_ball, simplex_volumes, stl_bytes, stl_text,
                        surface_of)
from harness import METHODS, PRM, SMALL, slow

SQUARE = dict(SMALL, fields=False, tolerance=1e-10)
CUBE = dict(SQUARE, dimension=3, x_cells=3, y_cells=4, z_cells=5)
BRICK = block_mesh([[-0.4, 0.3], [-0.5, 0.1, 0.6], [-0.2, 0.7]])
BRICK_TEXT = gmsh_text(*BRICK, names=["fuel"])


def volumes(run):
    return {name: region["volume"] for name, region in run["regions"].items()}


def random_mesh(dim, seed):
    """A sheared block with jittered nodes in random order, and the volume of each element."""
    random = np.random.default_rng(seed)
    planes = [np.linspace(-0.5, 0.5, random.integers(2, 5)) for _ in range(dim)]
    has_simplices = random.random() < 0.5
    nodes, elements = block_mesh(planes, has_simplices)
    if has_simplices or dim == 2:  # A warped hexahedron is not the sum of its tetrahedra.
        nodes += random.uniform(-0.04, 0.04, nodes.shape)
    nodes = nodes @ (np.eye(dim)[::random.choice([1, -1])] + random.uniform(-0.2, 0.2, (dim, dim)))
    sizes = simplex_volumes(nodes, block_mesh(planes)[1]).reshape(len(elements), -1).sum(axis=1)
    order = random.permutation(len(nodes))
    return nodes[order], np.argsort(order)[elements], sizes


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("seed", [*range(4), *map(slow, range(4, 60))])
def test_the_tags_of_a_random_mesh_have_their_volumes(program, dim, seed):
    nodes, elements, sizes = random_mesh(dim, seed)
    tags = 1 + np.random.default_rng(seed).permutation(len(elements)) % 3
    text = gmsh_text(nodes, elements, tags, ["Fuel rod"], ["2.2", "4.1"][seed % 2])
    file = program.write("a.msh", text.replace("\n", "\r\n" if seed % 3 == 0 else "\n"))
    regions = {f"r{tag}": dict(file=file, tag="fuel rod" if tag == 1 else tag, scattering=tag)
               for tag in set(tags)}
    run = program.run(CUBE if dim == 3 else SQUARE, regions=regions, degree=1 + seed % (5 - dim))
    assert volumes(run) == pytest.approx({f"r{t}": sizes[tags == t].sum() for t in set(tags)},
                                         rel=1e-8)


@pytest.mark.parametrize("seed", [*range(4), *map(slow, range(4, 40))])
def test_a_random_surface_holds_its_volume(program, seed):
    random = np.random.default_rng(seed)
    nodes, tetrahedra = block_mesh([np.linspace(-1, 1, random.integers(3, 7))] * 3)
    is_kept = np.repeat(random.random(len(tetrahedra) // 6) < 0.8, 6)  # This makes cavities.
    nodes, tetrahedra = 9 * onto_ball(nodes) * random.uniform(0.5, 1, 3), tetrahedra[is_kept]
    triangles = surface_of(nodes, tetrahedra)
    if seed % 4 > 1:  # Some files turn their triangles either way.
        triangles[::3] = triangles[::3, ::-1]
    file = program.write("a.stl", (stl_bytes if seed % 2 else stl_text)(triangles))
    run = program.run(CUBE, regions={"a": dict(file=file, scale=0.1, scattering=2)})
    assert volumes(run)["a"] == pytest.approx(simplex_volumes(nodes, tetrahedra).sum() / 1000, 1e-6)


def test_solids_that_overlap_are_joined_and_can_be_picked(program):
    brick = surface_of(*BRICK)
    file = program.write("a.stl", stl_text(brick, "a") + stl_text(brick + [0.2, 0, 0], "b"))
    run = program.run(CUBE, regions={"all": dict(file=file, source=1),
                                     "b": dict(file=file, tag="b", source=2)})
    assert volumes(run) == pytest.approx({"all": 0.2 * 1.1 * 0.9, "b": 0.7 * 1.1 * 0.9})


@pytest.mark.parametrize("outer, inner", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_a_shell_inside_a_solid_is_a_cavity_however_it_is_turned(program, outer, inner):
    brick = surface_of(*BRICK)
    file = program.write("a.stl", stl_bytes([*brick[:, ::outer], *brick[:, ::inner] / 2]))
    run = program.run(CUBE, regions={"a": dict(file=file, source=1)})
    assert volumes(run)["a"] == pytest.approx(7 / 8 * 0.7 * 1.1 * 0.9)


def test_thin_foils_keep_their_volumes(program):
    plate = surface_of(*block_mesh([[0, 2e-7], [-0.5, 0.5], [-0.5, 0.5]]))
    file = program.write("a.stl", stl_text(plate))
    run = program.run(CUBE, x_cells=2, regions={"on a face": dict(file=file, source=1)})
    assert volumes(run)["on a face"] == pytest.approx(2e-7)
    file = program.write("a.msh", gmsh_text(*block_mesh([[-0.51, 0.52], [-0.53, 0.51]])))
    run = program.run(SQUARE, regions={
        "part": dict(file=file, source=1),
        "ring": dict(where="abs(sqrt(x^2 + y^2) - 0.5) < 1e-4", source=2)})
    assert volumes(run)["ring"] == pytest.approx(2e-4 * np.pi, rel=0.02)


def test_an_entity_may_have_several_tags(program):
    file = program.write("a.msh", BRICK_TEXT.replace("1 1 1 1 1 0", "1 1 1 2 1 -5 0"))
    for tag in "5", "fuel, 5":
        run = program.run(CUBE, regions={"a": dict(file=file, tag=tag, source=1)})
        assert volumes(run)["a"] == pytest.approx(0.7 * 1.1 * 0.9)


@pytest.mark.parametrize("entries, ranks", [
    *[(dict(method=method), 1) for method in METHODS[1:]],
    (dict(method="local low rank", end_time=1, steps=2), 1),
    (dict(outline_levels=2, degree=2), 3),
    (dict(geometry="cylindrical", x_planes="0, 1.2", degree=3), 1),
    (dict(importance="rate", sensitivities=True), 1),
    (dict(probe_method="traced", point_sources={"p": dict(position="-0.5, 0.1")}), 1),
    (dict(problem="thermal", radiation_constant=1, speed=1, material_energy="T", end_time=1,
          steps=2, initial_temperature=0.5, tallies={"rate": {}, "through": {}}), 1),
    (dict(region_outlines="cell centres"), 1)], ids=str)
def test_a_mesh_gives_what_its_typed_outline_gives(program, entries, ranks):
    nodes, triangles = block_mesh([[-1, 0, 1]] * 2)
    nodes = nodes @ [[0.2, 0.2], [-0.2, 0.2]] + [0.52, 0.1]
    file = program.write("a.msh", gmsh_text(nodes, triangles))
    problem = SQUARE | dict(
        region_outlines="resolved", probes="0.5, 0.2; 0.9, -0.4",
        tallies={"rate": dict(where="y > 0.13", response="absorption"),
                 "through": dict(plane="x = 0.6")}) | entries
    part = dict(scattering="5 + x", absorption=2, source="1 + y")
    later = dict(where="y > 0.3 + x / 10", scattering=0.1)
    places = dict(where="abs(x - 0.52) + abs(y - 0.1) < 0.4"), dict(file=file)
    typed, meshed = (program.run(problem, ranks=ranks, regions={"a": place | part, "b": later})
                     for place in places)
    for name, region in typed["regions"].items():
        assert meshed["regions"][name] == pytest.approx(region, rel=1e-5)
    for name, tally in typed["tallies"].items():
        assert meshed["tallies"][name]["value"] == pytest.approx(tally["value"], rel=1e-5)
    assert meshed["probes"] == pytest.approx(typed["probes"], rel=1e-5)
    assert meshed["cells"] <= typed["cells"] and (meshed["cells"] > 30) == (typed["cells"] > 30)


@pytest.mark.parametrize("cells", [(7, 11, 7), slow((13, 23, 14))], ids=str)
def test_kobayashis_duct_from_tetrahedra_is_the_typed_one(program, cells):
    nodes, tetrahedra = block_mesh([[0, 10, 30, 40, 60], [0, 10, 50, 60, 100], [0, 10, 30, 40, 60]])
    x, y, z = nodes[tetrahedra].mean(axis=1).T
    is_duct = (z < 10) & (y < 60) & ((x < 10) | (y > 50) & (x < 40)) | \
        (abs(x - 35) < 5) & (y > 50) & (z < 40) & ((y < 60) | (z > 30))
    tags = np.where((x < 10) & (y < 10) & (z < 10), 1, np.where(is_duct, 2, 3))
    file = program.write("duct.msh", gmsh_text(nodes, tetrahedra, tags, ["source", "duct"]))
    path = PRM / "benchmarks/kobayashi-duct.prm"
    entries = dict(zip(("x_cells", "y_cells", "z_cells"), cells), azimuthal_angles=8,
                   polar_angles=4, region_outlines="resolved", fields=False)
    changes = []
    for name in "source", "leg1", "leg2", "leg3", "leg4":
        changes += [f"--set=Medium/Region {name}/{entry}" for entry in
                    ("Where=", f"File={file}", f"Tag={'duct' if 'leg' in name else name}")]
    meshed = program.run(path, *changes, **entries)
    assert [volumes(meshed)[name] for name in ("source", "leg4")] == pytest.approx([1000, 15000])
    assert meshed["probes"] == pytest.approx(program.run(path, **entries)["probes"], rel=1e-5)


def test_the_output_repeats_the_run_and_a_checkpoint_knows_the_part(program):
    problem = dict(CUBE, checkpoint_every=1, regions={"a": dict(file="a.msh", scattering=3)})
    program.write("a.msh", BRICK_TEXT)
    run = program.run(problem, end_time=1, steps=1, folder="run")
    assert program.run(run.folder / "parameters.prm")["scalar_flux"] == run["scalar_flux"]
    assert [file["entry"] for file in run["input_files"]] == ["Medium/Region a/File"]
    program.write("a.msh", BRICK_TEXT.replace("0.7", "0.71"))
    assert "Region a/File: this file" in program.refusal(problem, "--resume", end_time=2, steps=2,
                                                         folder="run")


def test_a_part_that_sticks_out_is_warned_of(program):
    file = program.write("a.msh", BRICK_TEXT)
    run = program.run(CUBE, regions={"a": dict(file=file, scale=10, source=1)})
    assert any("reaches from -4 to 3 in x" in warning for warning in run["warnings"])


@pytest.mark.parametrize("name, content, entries, words", [
    ("a.msh", BRICK_TEXT, dict(tag="clad"), ['no tag "clad"', "fuel (1)"]),
    ("a.msh", BRICK_TEXT[:-60], {}, ["line 51", "cut short"]),
    ("a.msh", BRICK_TEXT[:50], {}, ["line 4", "cut short"]),
    ("a.msh", BRICK_TEXT.replace("0.3 0.1 0.7", "0.3 x 0.7"), {}, ["line 36", '"x" is not']),
    ("a.msh", BRICK_TEXT.replace("4.1 0", "4.1 1"), {}, ["line 2", "-format msh41"]),
    ("a.msh", BRICK_TEXT.replace("3 21 4 12", "3 21 6 12"), {}, ["a prism"]),
    ("a.msh", gmsh_text(*block_mesh([[0, 1]] * 2)), {}, ["the mesh is 2D"]),
    ("a.stl", stl_text(surface_of(*BRICK)[1:]), {}, ["is open at the edge from ("]),
    ("a.stl", stl_text(surface_of(*BRICK))[:-14], {}, ["line 141", "cut short"]),
    ("a.stl", stl_bytes(surface_of(*BRICK))[:-14], {}, ["20 triangles", "cut short"]),
    ("a.e", b"CDF\2\0\0", {}, ["Exodus II", "meshio convert"]),
], ids=lambda value: value[0] if isinstance(value, list) else "")
def test_a_fault_is_named_with_its_file_and_place(program, name, content, entries, words):
    file = program.write(name, content)
    message = program.refusal(CUBE, regions={"a": dict(file=file, **entries)})
    assert all(word in message for word in [name, "Region a/", *words]), message


def test_what_a_part_cannot_be_combined_with(program):
    file = program.write("a.msh", BRICK_TEXT)
    assert "needs 2D or 3D" in program.refusal(dict(dimension=1, regions={"a": dict(file=file)}))
    assert "Remove one" in program.refusal(CUBE, regions={"a": dict(file=file, where="x > 0")})
