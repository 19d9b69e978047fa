"""ranksweep-plot draws the angular rule and the radiances of a folder that has them."""

import json
import shutil

import numpy as np
import pytest
from matplotlib.colors import LogNorm

from ranksweep_post import direction_charts, plot
from ranksweep_post.errors import InputError
from ranksweep_post.result import Result

RADIANCES = {"top": [1e-3, 0.1, 2.0], "side": [0.5]}


def copy_with_rule(folder, parent, rows):
    copy = shutil.copytree(folder, parent / "copy")
    (copy / "directions.csv").write_text("x,y,z,weight\n" + rows)
    summary = Result(folder).summary | {"radiances": RADIANCES}
    (copy / "summary.json").write_text(json.dumps(summary))
    return copy


def panels(folder):
    return {name: figure.axes[0]
            for name, figure in direction_charts.figures(Result(folder), "automatic")}


def test_the_octant_has_z_on_top_and_light_dots_in_front(solved, tmp_path):
    folder = copy_with_rule(solved(2), tmp_path, "1,0,0,1e-12\n0,1,0,0.25\n0,0,1,0.75\n")
    (dots,) = panels(folder)["directions"].collections
    z, y, x = np.array([[0, 2], [3 ** 0.5, -1], [-3 ** 0.5, -1]]) / 6 ** 0.5
    assert np.allclose(dots.get_offsets(), [z, y, x])
    assert list(dots.get_array()) == [0.75, 0.25, 1e-12] and isinstance(dots.norm, LogNorm)
    assert np.all(np.diff(dots.get_sizes()) < 0) and dots.get_sizes().min() >= 5


def test_the_weights_of_a_slab_and_the_radiances_are_curves(solved, tmp_path):
    drawn = panels(copy_with_rule(solved(1), tmp_path, "0.6,0.8,0,0.9\n1,0,0,0.1\n"))
    assert drawn["directions"].lines[0].get_xydata().tolist() == [[0.6, 0.9], [1, 0.1]]
    curves = {line.get_label(): list(line.get_ydata()) for line in drawn["radiances"].lines}
    assert curves == RADIANCES and drawn["radiances"].get_yscale() == "log"


def test_the_figures_go_with_their_result(solved, tmp_path):
    folder = copy_with_rule(solved(2), tmp_path, "0.6,0.64,0.48,1\n")
    paths = [tmp_path / "directions.png", tmp_path / "radiances.png"]
    plot.main([str(folder), "-o", str(tmp_path)])
    assert all(path.exists() for path in paths)
    plot.main([str(solved(2)), "-o", str(tmp_path)])
    assert not any(path.exists() for path in paths)


@pytest.mark.parametrize("rows", ["", "1,0,0\n", "1,0,0,\n", "1,0,0,0\n"])
def test_a_damaged_rule_is_refused(solved, tmp_path, rows):
    with pytest.raises(InputError, match="directions.csv"):
        Result(copy_with_rule(solved(1), tmp_path, rows)).angular_rule()
