"""Real ParaView opens the output, and ranksweep-render draws it."""

import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from small_problems import REFINED, command, probes
from ranksweep_post.render import run_pvpython
from ranksweep_post.result import Result

QUADRATIC = "Discretization/Degree=2"
RUNS = {
    "2D": (2, [], 1),
    "3D": (3, [], 1),
    "2D, degree 2, 3 ranks, in time":
        (2, [QUADRATIC, "Time/End time=1", "Time/Steps=2", "Time/Output every=1"], 3),
    "3D, degree 2, 2 ranks": (3, [QUADRATIC], 2),
    "2D, refined, 2 ranks": (2, [REFINED], 2),
}


@pytest.fixture(scope="module")
def results(solved):
    return {name: Result(solved(dimension, *settings, ranks=ranks))
            for name, (dimension, settings, ranks) in RUNS.items()}


@pytest.fixture(scope="module")
def seen_by_paraview(results):
    requests = [(str(result.folder / "solution.pvd"), probes(result.dimension))
                for result in results.values()]
    output = run_pvpython(Path(__file__).with_name("probe_in_paraview.py"), json.dumps(requests),
                          window=False)
    # ParaView's warnings about a file would come out here too, and fail the parse.
    return dict(zip(results, json.loads(output), strict=True))


@pytest.mark.parametrize("name", RUNS)
def test_paraview_reads_the_values_of_the_summary(results, seen_by_paraview, name):
    result, seen = results[name], seen_by_paraview[name]
    assert result.summary["ranks"] == RUNS[name][2]
    assert seen["probes"] == pytest.approx(result.summary["probes"], rel=1e-4)
    assert seen["cells"] == result.summary["cells"]
    assert seen["bounds"] == pytest.approx([-1, 2, -0.5, 1, 0, 1.5 if result.dimension == 3 else 0])
    assert seen["times"] == ([0, 0.5, 1] if "time" in result.summary else [0])
    assert set(seen["arrays"]) == {"scalar_flux", "scattering", "absorption", "source", "region"}


@pytest.mark.parametrize("name", ["2D, degree 2, 3 ranks, in time", "2D, refined, 2 ranks",
                                  pytest.param("3D", marks=pytest.mark.slow)])
def test_a_picture_has_the_field_and_its_labels(results, tmp_path, name):
    path = tmp_path / "new folder" / "flux.png"
    command("render", results[name].folder / "solution.pvd", "-o", path, "--size", 500, 400)
    pixels = imread(path)[:, :, :3]
    assert pixels.shape == (400, 500, 3)
    coloured = np.ptp(pixels, axis=2) > 0.15
    field, bar, heading = np.s_[50:, :410], np.s_[:, 420:], np.s_[:45]
    assert coloured[field].mean() > 0.1
    assert len(np.unique(pixels[field][coloured[field]], axis=0)) > 100
    assert coloured[bar].sum() > 1000
    assert (pixels[heading].max(axis=2) < 0.5).sum() > 100


def test_a_sensitivity_of_the_last_frame_shows_both_signs(solved, tmp_path):
    folder = solved(2, "Output/Tally far/Where=x > 1.5", "Output/Importance=far",
                    "Output/Sensitivities=true", "Mesh/X cells=5, 9", "Time/End time=4",
                    "Time/Steps=2", "Time/Output every=1")
    path = tmp_path / "sensitivity.png"
    command("render", folder, "--field", "sensitivity", "--scale", "log", "-o", path,
            "--size", 500, 400)
    pixels = imread(path)[50:, :410]
    redness = pixels[..., 0] - pixels[..., 2]
    assert (redness < -0.3).sum() > (redness > 0.1).sum() > 1000


@pytest.mark.parametrize("arguments, message", [
    (["--field", "heat"], "Choose from scalar_flux"),
    (["--range", 0, 1, "--scale", "log"], "must be positive"),
    (["--through", 0, 0, 9], "outside the mesh"),
])
def test_bad_input(results, arguments, message):
    assert message in command("render", results["3D"].folder, *arguments, status=2).stderr


def test_a_missing_paraview_is_named(results, tmp_path):
    run = command("render", results["2D"].folder, "-o", tmp_path / "flux.png", status=1,
                  env={"PATH": str(tmp_path)})
    assert "python3-paraview" in run.stderr
