"""ranksweep-plot draws what a folder holds."""

import pytest
from matplotlib.image import imread

from small_problems import REFINED, command
from ranksweep_post import charts, plot
from ranksweep_post.result import Result
from ranksweep_post.view import Scale, choose_scale

ALWAYS = {"convergence", "line-1"}
FIELDS = {"scalar-flux", "medium"}


@pytest.fixture
def figures(monkeypatch, tmp_path):
    """Run the command, and return its figures by name in place of saving them."""
    def run(folder, *arguments):
        drawn = {}
        monkeypatch.setattr(charts, "save", lambda figure, path: drawn.update({path.stem: figure}))
        plot.main([str(folder), "-o", str(tmp_path), *arguments])
        return drawn

    return run


def test_a_comparison_is_saved_with_all_its_figures(solved, tmp_path):
    folder = solved(2, "Solver/Method=low rank", "Solver/Compare with full rank=true")
    command("plot", folder, "-o", tmp_path, "--direction", -1, 1, 0)
    assert {path.stem for path in tmp_path.iterdir()} == ALWAYS | FIELDS | {
        "difference", "singular-values", "angular-flux"}
    assert all(imread(path).std() > 0.02 for path in tmp_path.iterdir())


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
    assert {path.stem for path in tmp_path.iterdir()} == ALWAYS | FIELDS | {"mesh"}
    assert all(imread(path).std() > 0.02 for path in tmp_path.iterdir())


@pytest.mark.filterwarnings("error")
def test_a_zero_flux_without_fields(solved, tmp_path):
    folder = solved(2, "Medium/Source=0", "Output/Fields=false")
    plot.main([str(folder), "-o", str(tmp_path), "--scale", "log", "--format", "svg"])
    assert {path.name for path in tmp_path.iterdir()} == {f"{name}.svg" for name in ALWAYS}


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
    folder = solved(dimension, "Problem=thermal", "Thermal/Radiation constant=1", "Time/Speed=1",
                    "Medium/Material energy=T", "Time/End time=1", "Time/Steps=3")
    drawn = figures(folder)
    assert set(drawn) == ALWAYS | FIELDS | {"temperatures", "energy", "steps"}
    matter, radiation, total = (line.get_ydata() for line in drawn["energy"].axes[0].lines)
    assert matter + radiation == pytest.approx(total, rel=1e-5)
    (line,) = Result(folder).lines()
    assert list(drawn["line-1"].axes[1].lines[0].get_ydata()) == list(line["temperature"])
