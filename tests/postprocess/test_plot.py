"""ranksweep-plot draws what a folder holds."""

import json
import shutil

import numpy as np
import pytest
from matplotlib.colors import LogNorm
from matplotlib.image import imread

from small_problems import REFINED, command
from ranksweep_post import plot
from ranksweep_post.field import Field
from ranksweep_post.figure_folder import LIST_NAME
from ranksweep_post.result import Result
from ranksweep_post.view import Scale, choose_scale, common_scale

ALWAYS = {"convergence", "line-1"}
FIELDS = {"scalar-flux", "medium"}
THREE_GROUPS = ("Material m/Total=1, 2, 3", "Medium/Region core/Where=x < 0",
                "Medium/Region core/Material=m",
                "Material m/Scattering matrix=0.5, 0.3, 0; 0, 1, 0.5; 0, 0, 2")
THERMAL = ("Problem=thermal", "Thermal/Radiation constant=1", "Time/Speed=1",
           "Medium/Material energy=T", "Time/End time=1", "Time/Steps=3")


def saved(folder):
    return [path for path in folder.iterdir() if path.name != LIST_NAME]


def copy_with_summary(folder, parent, **keys):
    """Copy a result, and replace keys of its summary. None removes one."""
    copy = shutil.copytree(folder, parent / "copy")
    summary = Result(folder).summary | keys
    (copy / "summary.json").write_text(json.dumps(
        {key: value for key, value in summary.items() if value is not None}))
    return copy


def test_a_comparison_is_saved_with_all_its_figures(solved, tmp_path):
    folder = solved(2, "Solver/Method=low rank", "Solver/Compare with full rank=true")
    command("plot", folder, "-o", tmp_path, "--direction", -1, 1, 0)
    assert {path.stem for path in saved(tmp_path)} == ALWAYS | FIELDS | {
        "difference", "singular-values", "angular-flux"}
    assert all(imread(path).std() > 0.02 for path in saved(tmp_path))


def test_a_slab_in_time(solved, figures):
    folder = solved(1, "Time/End time=1", "Time/Steps=4", "Time/Output every=2")
    drawn = figures(folder, "--time", "0.6")
    assert set(drawn) == ALWAYS | FIELDS | {"evolution", "steps"}
    curves = {line.get_label(): line.get_ydata() for line in drawn["evolution"].axes[0].lines}
    assert list(curves) == ["t = 0", "t = 0.5", "t = 1"]
    assert list(drawn["scalar-flux"].axes[0].lines[0].get_ydata()) == list(curves["t = 0.5"])
    content = drawn["steps"].axes[0].lines[0].get_ydata()
    assert content[-1] == pytest.approx(Result(folder).summary["scalar_flux"]["integral"], rel=1e-5)


def test_a_solid_is_cut_through_the_point(solved, figures):
    drawn = figures(solved(3), "--through", "0.1", "0.2", "0.3")
    assert set(drawn) == ALWAYS | FIELDS
    assert [(axes.get_title(), axes.get_xlabel(), axes.get_ylabel())
            for axes in drawn["scalar-flux"].axes[:3]] == [
        ("scalar flux φ at x = 0.1", "y", "z"), ("scalar flux φ at y = 0.2", "x", "z"),
        ("scalar flux φ at z = 0.3", "x", "y")]


def test_a_refined_mesh_is_drawn_cell_by_cell(solved, figures):
    folder = solved(2, REFINED)
    drawn = figures(folder, "--direction", "1", "1", "0")
    assert set(drawn) == ALWAYS | FIELDS | {"mesh", "angular-flux"}
    (cells,) = drawn["mesh"].axes[0].collections
    areas = [path.get_extents().size.prod() for path in cells.get_paths()]
    assert len(areas) == Result(folder).summary["cells"]
    assert sum(areas) == pytest.approx(3 * 1.5)


def test_a_refined_solid_is_saved_with_its_mesh(solved, tmp_path):
    command("plot", solved(3, REFINED), "-o", tmp_path)
    assert {path.stem for path in saved(tmp_path)} == ALWAYS | FIELDS | {"mesh"}
    assert all(imread(path).std() > 0.02 for path in saved(tmp_path))


@pytest.mark.filterwarnings("error")
def test_a_zero_flux_without_fields(solved, tmp_path):
    folder = solved(2, "Medium/Source=0", "Output/Fields=false")
    plot.main([str(folder), "-o", str(tmp_path), "--scale", "log", "--format", "svg"])
    assert {path.name for path in saved(tmp_path)} == {f"{name}.svg" for name in ALWAYS}


def test_a_folder_without_a_result_is_bad_input(tmp_path):
    assert "has no summary.json" in command("plot", tmp_path, status=2).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("minimum, maximum, choice, expected", [
    (1, 10, "automatic", Scale(1, 10, False)),
    (1e-3, 10, "automatic", Scale(1e-3, 10, True)),
    (-0.03, 1, "automatic", Scale(1e-8, 1, True)),
    (-1, 1, "automatic", Scale(-1, 1, False)),
    (1e-3, 10, "linear", Scale(1e-3, 10, False)),
    (-2, -1, "log", Scale(-2, -1, False)),
    (0, 0, "log", Scale(-1, 1, False)),
])
def test_scales(minimum, maximum, choice, expected):
    assert choose_scale(minimum, maximum, choice) == expected


def test_a_lattice_has_spectra_and_pin_powers(solved, figures):
    folder = solved(2, "Material m/Total=1, 2", "Material m/Scattering matrix=0.5, 0.3; 0, 1",
                    "Material m/Nu fission=0, 0.5", "Material m/Chi=1, 0",
                    "Medium/Lattice/Map=a.; aa", "Medium/Lattice/Pitch=0.5",
                    "Medium/Pin a/Radii=0.2", "Medium/Pin a/Materials=m")
    drawn = figures(folder, "--group", "2")
    assert set(drawn) == ALWAYS | FIELDS | {"spectra", "pin-powers", "fission-power"}
    assert drawn["pin-powers"].axes[0].images[0].get_array().mask.tolist() == [[0, 1], [0, 0]]
    assert drawn["spectra"].axes[0].patches[0].get_data().values.sum() == pytest.approx(1)
    shares = [share for stairs in drawn["spectra"].axes[0].patches
              for share in stairs.get_data().values if share > 0]
    assert min(shares) / 2 < drawn["spectra"].axes[0].get_ylim()[0] < min(shares)
    total, fast, slow = (line.get_ydata() for line in drawn["line-1"].axes[0].lines)
    assert fast + slow == pytest.approx(total)
    fields = Result(folder).fields()
    assert fields["scalar_flux_1"].pixels()[1] + fields["scalar_flux_2"].pixels()[1] == \
        pytest.approx(fields["scalar_flux"].pixels()[1], rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("dimension", [1, 2])
def test_a_thermal_run_has_temperatures_and_a_balance(solved, figures, dimension):
    folder = solved(dimension, *THERMAL)
    drawn = figures(folder)
    assert set(drawn) == ALWAYS | FIELDS | {"temperatures", "energy", "steps"}
    matter, radiation, total = (line.get_ydata() for line in drawn["energy"].axes[0].lines)
    assert matter + radiation == pytest.approx(total, rel=1e-5)
    (line,) = Result(folder).lines()
    assert list(drawn["line-1"].axes[1].lines[0].get_ydata()) == list(line["temperature"])


@pytest.mark.parametrize("edges, drawn_edges", [
    ([2e7, 1e5, 1, 1e-5], [2e7, 1e5, 1, 1e-5]),
    ([2e7, 1e5, 1, 0], [2e7, 1e5, 1, 0.1]),
    ([0, 1, 3, 10], [0.1, 1, 3, 10]),
])
def test_spectra_are_per_unit_lethargy(solved, figures, tmp_path, edges, drawn_edges):
    folder = copy_with_summary(solved(1, *THREE_GROUPS), tmp_path, group_edges=edges)
    (axes,) = figures(folder)["spectra"].axes
    (box,) = (patch.get_data() for patch in axes.patches if patch.get_label() == "whole box")
    assert axes.get_xscale() == "log" and "lethargy" in axes.get_ylabel()
    assert box.edges == pytest.approx(drawn_edges)
    integrals = np.array(Result(folder).summary["group_integrals"])
    assert box.values * abs(np.diff(np.log(box.edges))) == pytest.approx(integrals / sum(integrals))
    assert any("reaches 0" in text.get_text() for text in axes.get_legend().texts) == (0 in edges)


@pytest.mark.parametrize("edges", [None, [3, 2, 1], [3, 2, 2, 1], [2, 1, 0, -1], [None, 2, 1, 0]])
def test_edges_that_do_not_bound_the_groups_are_unknown(solved, tmp_path, edges):
    folder = copy_with_summary(solved(1, *THREE_GROUPS), tmp_path, group_edges=edges)
    assert Result(folder).group_edges() is None


@pytest.mark.parametrize("entry, label, edges", [
    ("10^(-1.5), 1 / 2, 2e1", "photon energy", [10 ** -1.5, 0.5, 20]),
    ("0.1, exp(1), 20", "group", [0.5, 1.5, 2.5]),
])
def test_thermal_edges_are_taken_from_the_parameters(solved, figures, tmp_path, entry, label,
                                                     edges):
    folder = solved(1, *THERMAL, f"Thermal/Group edges={entry}")
    (axes,) = figures(copy_with_summary(folder, tmp_path, group_edges=None))["spectra"].axes
    assert axes.get_xlabel().startswith(label)
    assert axes.patches[0].get_data().edges == pytest.approx(edges)


@pytest.mark.parametrize("dimension", [1, 2, pytest.param(3, marks=pytest.mark.slow)])
def test_an_opacity_that_spans_decades_has_a_log_scale(solved, figures, dimension):
    def is_log(axes):
        return isinstance(axes.images[0].norm, LogNorm) if axes.images \
            else axes.get_yscale() == "log"

    folder = solved(dimension, "Medium/Region shield/Absorption=1e4", "Solver/Tolerance=1e-3")
    panels = figures(folder)["medium"].axes
    scattering, absorption = panels[0], panels[3 if dimension == 3 else 1]
    assert is_log(absorption) and not is_log(scattering)


@pytest.mark.parametrize("name, values, choice, expected", [
    ("absorption", [1e-3, 1e9], "automatic", Scale(1e-3, 1e9, True)),
    ("absorption", [1e-3, 1e9], "linear", Scale(1e-3, 1e9, False)),
    ("absorption", [0, 1, 1, 1e3], "automatic", Scale(0.1, 1e3, True)),
    ("absorption", [-5, 1] + 20 * [1e3], "automatic", Scale(1, 1e3, True)),
    ("absorption", [1, 10], "log", Scale(1, 10, True)),
    ("scattering", [0, 0], "log", Scale(-1, 1, False)),
    ("source", [0, 1], "automatic", Scale(0, 1, False)),
    ("source", [0, 1e-4] + 20 * [1], "automatic", Scale(0, 1, False)),
    ("scalar_flux_2", [1e-3, 1], "automatic", Scale(1e-3, 1, True)),
    ("temperature", [1e-3, 1], "automatic", Scale(1e-3, 1, False)),
    ("temperature", [1e-3, 1], "log", Scale(1e-3, 1, True)),
])
def test_the_scale_suits_the_quantity(name, values, choice, expected):
    field = Field((np.arange(len(values) + 1.0),), np.array(values, dtype=float)[:, None])
    assert common_scale([field], choice, name) == expected


@pytest.mark.parametrize("further", [False, True])
def test_optional_keys_of_the_summary(solved, figures, tmp_path, further):
    folder = solved(1, *THERMAL)
    bar = {"mesh": 1e-2, "directions": 1e-3, "time": 1e-4} | ({"groups": 0.1} if further else {})
    estimate = {"integral": bar, "refine_first": max(bar, key=bar.get)}
    low_rank = {"rank": 2, "singular_values": [1, 0.1], "compression": 0.2}
    low_rank |= {"entries": 0.3} if further else {}
    copy = copy_with_summary(folder, tmp_path, error_estimate=estimate, low_rank=low_rank)
    assert set(figures(copy)) == ALWAYS | FIELDS | {"temperatures", "energy", "steps",
                                                    "singular-values"}
    assert Result(copy).summary["error_estimate"] == estimate
