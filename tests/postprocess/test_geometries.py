"""The figures and pictures of cylinders and spheres."""

import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from small_problems import REFINED, command, solve_curved
from test_plot import THERMAL
from ranksweep_post import render
from ranksweep_post.angular_flux import AngularFlux
from ranksweep_post.errors import RunError


@pytest.fixture(scope="module")
def cylinder(tmp_path_factory):
    return solve_curved(tmp_path_factory.mktemp("run"), "cylindrical", 2, REFINED,
                        "Discretization/Degree=2", "Output/Lines=0, 0.5 : 2, 0.5 : 5",
                        "Output/Tally gate/Plane=x = 0.5", "Output/Current=true", ranks=2)


@pytest.fixture
def scene_of(monkeypatch, tmp_path):
    """Run ranksweep-render, and return the scene in place of drawing it."""
    def run(*arguments):
        scene = {}
        monkeypatch.setattr(render, "run_pvpython",
                            lambda _, path: scene.update(json.loads(Path(path).read_text())))
        with pytest.raises(RunError, match="did not write"):
            render.main(["-o", str(tmp_path / "flux.png"), *map(str, arguments)])
        return scene

    return run


def test_a_cylinder_is_plotted_over_r_and_z(cylinder, figures):
    drawn = figures(cylinder, "--direction", "1", "1", "0")
    panel = {name: figure.axes[0] for name, figure in drawn.items()}
    for name in "scalar-flux", "medium", "mesh", "angular-flux":
        assert (panel[name].get_xlabel(), panel[name].get_ylabel()) == ("r", "z")
    assert panel["line-1"].get_xlabel() == "r  (z = 0.5)"
    assert (panel["tally-1"].get_title(), panel["tally-1"].get_xlabel()) == ("gate at r = 0.5", "z")
    assert drawn["angular-flux"].texts[0].get_text().startswith("cylindrical, ")


@pytest.mark.parametrize("geometry", ["cylindrical", "spherical"])
def test_curves_are_over_the_radius(tmp_path, figures, geometry):
    folder = solve_curved(tmp_path, geometry, 1, *THERMAL, "Time/Output every=1")
    (folder / "directions.csv").write_text("x,y,z,weight\n0.6,0.8,0,0.9\n0,1,0,0.1\n")
    drawn = figures(folder)
    for name in "scalar-flux", "medium", "temperatures", "evolution", "line-1":
        assert {axes.get_xlabel() for axes in drawn[name].axes} == {"r"}
    rule = drawn["directions"].axes[0]
    if geometry == "spherical":
        assert rule.get_xlabel() == "cosine with the r axis"
    else:
        top = max(rule.texts, key=lambda text: text.get_position()[1])
        assert top.get_text() == "z"
        assert np.allclose(1.08 * rule.collections[0].get_offsets()[1], top.get_position())


def test_the_axial_cosine_counts_in_a_1d_cylinder(tmp_path):
    flux = AngularFlux(solve_curved(tmp_path, "cylindrical", 1))
    flux.directions = np.array([[0.6, 0, 0.8], [0.6, 0.8, 0], [-0.6, 0.8, 0]])
    assert [flux.nearest(v) for v in ((3, 0, -4), (3, -4, 0), (-3, 4, 0))] == [0, 1, 2]


def test_the_path_may_stand_before_or_after_revolve(cylinder, scene_of):
    path = cylinder / "solution.pvd"
    assert scene_of(path)["axes"][:2] == "rz" and not scene_of(path)["degrees"]
    assert scene_of(path, "--revolve")["degrees"] == scene_of("--revolve", path)["degrees"] == 270
    assert scene_of(path, "--revolve", 90)["degrees"] == 90
    assert scene_of("--revolve", 90, path)["degrees"] == 90


def test_only_inner_borders_sweep_rings(cylinder, scene_of):
    rings = np.array(scene_of(cylinder, "--revolve", 360)["borders"])
    assert np.allclose(np.hypot(rings[..., 0], rings[..., 1]), 1)
    assert sorted(rings[:, 0, 2]) == [-0.5, 1]


@pytest.mark.parametrize("arguments", [["--revolve"], ["--revolve", 360, "--field", "current_y"]])
def test_the_revolved_body_is_coloured_and_fits_the_picture(cylinder, tmp_path, arguments):
    command("render", cylinder, "-o", tmp_path / "body.png", "--size", 500, 400, *arguments)
    pixels = imread(tmp_path / "body.png")[50:, :410, :3]
    coloured = np.ptp(pixels, axis=2) > 0.15
    assert coloured.mean() > 0.1 and len(np.unique(pixels[coloured], axis=0)) > 100
    assert not coloured[[0, -1]].any() and not coloured[:, [0, -1]].any()


@pytest.mark.parametrize("angle", [0, -90, 361, "nan", "half"])
def test_a_bad_angle_is_refused(cylinder, capsys, angle):
    with pytest.raises(SystemExit):
        render.main([str(cylinder), "--revolve", str(angle)])
    assert f"up to 360 degrees, not {angle}" in capsys.readouterr().err


@pytest.mark.parametrize("dimension, remedy", [(1, "ranksweep-plot"), (2, "Leave out")])
def test_what_cannot_be_revolved(solved, dimension, remedy):
    assert remedy in command("render", solved(dimension), "--revolve", status=2).stderr
