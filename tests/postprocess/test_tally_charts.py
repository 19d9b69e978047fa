"""The figures of tallies, of the adjoint and of a search for an accuracy."""

import numpy as np
import pytest
from matplotlib.colors import LogNorm

from test_plot import THREE_GROUPS, copy_with_summary
from ranksweep_post.errors import InputError
from ranksweep_post.field import Field
from ranksweep_post.result import Result
from ranksweep_post.view import Scale, common_scale

TALLIES = ("Output/Tally far/Where=x > 1.5", "Output/Tally gate, inner/Plane=x = 0.5")
ADJOINT = ("Output/Importance=far", "Output/Sensitivities=true", "Mesh/X cells=5, 9")
ONE_SIDE_REFINED = "Mesh/Refinement/Levels=x > 0.2 && x < 0.5 && y > 0.25"


def curves(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def test_tallies_in_time_and_by_group(solved, figures, tmp_path):
    folder = solved(1, *TALLIES, *THREE_GROUPS, "Time/End time=1", "Time/Steps=3")
    bars = {"tallies": {"gate, inner": {"mesh": 0.01, "directions": 0.002, "time": 0.003}}}
    folder = copy_with_summary(folder, tmp_path, error_estimate=bars)
    drawn, gate = figures(folder), Result(folder).tallies()["gate, inner"]
    _, in_time = drawn["tallies-in-time"].axes
    for label, value in ("forward", gate.forward), ("backward", gate.backward), ("net", gate.value):
        assert curves(in_time)[label][-1] == pytest.approx([1, value])
    for axes, along in (in_time, 1), (drawn["tallies"].axes[0], 0):
        assert axes.collections[0].get_segments()[-1][:, along] == \
            pytest.approx([gate.value - 0.015, gate.value + 0.015])
    heights = [bar.get_height() for bar in drawn["tallies-by-group"].axes[1].patches]
    assert len(heights) == 3 and sum(heights) == pytest.approx(gate.value)
    with pytest.raises(InputError, match="no tally near. It has far, gate"):
        Result(folder).profile("near")


def test_the_stairs_along_a_plane_add_up_to_its_currents(solved, figures):
    folder = solved(2, *TALLIES, ONE_SIDE_REFINED, "Output/Tally gate, inner/Where=y < 0 || y > .5")
    gate = Result(folder).tallies()["gate, inner"]
    drawn = curves(figures(folder)["tally-2"].axes[0])
    for side in "forward", "backward":
        y, density = drawn[side].T
        assert np.nansum(np.diff(y) * density[1:]) == pytest.approx(getattr(gate, side), rel=1e-5)


def test_the_map_of_a_plane_adds_up_to_its_currents(solved, figures):
    folder = solved(3, *TALLIES, ONE_SIDE_REFINED)
    gate = Result(folder).tallies()["gate, inner"]
    for axes, current in zip(figures(folder)["tally-2"].axes, (gate.forward, gate.backward)):
        (faces,) = axes.collections
        areas = [path.get_extents().size.prod() for path in faces.get_paths()]
        assert (axes.get_xlabel(), axes.get_ylabel()) == ("y", "z")
        assert np.dot(areas, faces.get_array()) == pytest.approx(current, rel=1e-5)


def test_a_plane_without_fields_has_dots(solved, figures):
    folder = solved(2, *TALLIES, "Output/Fields=false")
    table = Result(folder).profile("gate, inner")
    assert curves(figures(folder)["tally-2"].axes[0])["backward"].T.tolist() == \
        [table["y"].tolist(), table["backward"].tolist()]


def test_the_adjoint_is_drawn_at_any_time(solved, figures):
    folder = solved(2, *TALLIES, *ADJOINT, "Time/End time=4", "Time/Steps=2", "Time/Output every=1")
    drawn = figures(folder, "--time", "0")
    assert isinstance(drawn["importance"].axes[0].images[0].norm, LogNorm)
    (image,) = drawn["sensitivity"].axes[0].images
    assert image.norm(0) == pytest.approx(0.5)
    table = Result(folder).sensitivities()
    (x, y), _ = Result(folder).fields()["sensitivity"].pixels()
    assert np.diff(y) @ np.asarray(image.get_array()) @ np.diff(x) == \
        pytest.approx(sum(own["density"] for own in table.values()), rel=1e-4)


def test_the_largest_sensitivities_come_first(solved, figures, tmp_path):
    table = {f"r{n}": {"density": (-2.0) ** n, "fission": 0, "source": None} for n in range(15)}
    folder = copy_with_summary(solved(1, *TALLIES, *ADJOINT), tmp_path, sensitivities=table)
    (axes,) = figures(folder)["sensitivities"].axes
    assert [(label.get_text(), bar.get_width())
            for label, bar in zip(axes.get_yticklabels(), axes.patches, strict=True)] == \
        [(f"r{n}: density", (-2) ** n) for n in range(14, 2, -1)]


@pytest.mark.parametrize("values, choice, expected", [
    ([-3, 0, 1], "automatic", Scale(-3, 3, False, True)),
    ([-3, 0.002, 0.002], "automatic", Scale(-3, 3, True, True, 1e-3)),
    ([-3, 1e-9, 1e-9], "automatic", Scale(-3, 3, True, True, 1e-4)),
    ([-3, 1e-9, 1e-9], "linear", Scale(-3, 3, False, True)),
    ([0, 0], "log", Scale(-1, 1, False, True)),
])
def test_the_scale_of_a_sensitivity(values, choice, expected):
    field = Field((np.arange(len(values) + 1.0),), np.array(values, dtype=float)[:, None])
    assert common_scale([field], choice, "sensitivity") == expected


def test_a_search_ends_below_the_wanted_accuracy(solved, figures):
    folder = solved(1, *TALLIES, "Solver/Accuracy=1e-3")
    accuracy = Result(folder).summary["accuracy"]
    drawn = curves(figures(folder)["accuracy"].axes[0])
    assert drawn["both"][-1].tolist() == [accuracy["cycles"], accuracy["error"]]
    assert drawn["both"][-1, 1] < drawn["wanted"][0, 1] == 1e-3 < drawn["both"][0, 1]
