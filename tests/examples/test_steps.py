"""The tutorial steps print what their pages say."""
import os
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# The pin cell at (0.31, 0.11), from an independent solver of the same discretisation.
PIN_CELL_FLUX = 9.465724287e-01


def run_step(number, folder, launcher=()):
    program = Path(os.environ["RANKSWEEP_BUILD"]) / f"examples/step-{number}/step-{number}"
    return subprocess.run([*launcher, program], cwd=folder, check=True, text=True,
                          stdout=subprocess.PIPE, timeout=600).stdout


def number_after(label, text):
    return float(re.search(re.escape(label) + r"\s*([-+.\de]+)", text).group(1))


@pytest.mark.parametrize("ranks", [1, 2])
def test_step_1_solves_the_pin_cell(tmp_path, ranks):
    out = run_step(1, tmp_path, [os.environ["MPIEXEC"], "-n", "2"] if ranks == 2 else [])
    assert number_after("0.11):", out) == pytest.approx(PIN_CELL_FLUX, rel=3e-6)
    assert 'Name="scalar_flux"' in (tmp_path / re.search(r"Open (\S+)", out).group(1)).read_text()


def test_step_1_is_short():
    lines = [line.strip() for line in (ROOT / "examples/step-1/step-1.cc").read_text().splitlines()]
    assert len([line for line in lines if line and not line.startswith("//")]) <= 60


def test_step_2_shows_order_degree_plus_one(tmp_path):
    finest = run_step(2, tmp_path).strip().splitlines()[-1].split()
    assert [float(rate) for rate in finest[2::2]] == pytest.approx([2, 3, 4], abs=0.1)


def test_step_3_agrees_with_the_library_from_fewer_sweeps(tmp_path):
    out = run_step(3, tmp_path)
    own, library = number_after("this code:", out), number_after("ranksweep:", out)
    assert own == pytest.approx(library, rel=1e-4)
    assert number_after("Swept", out) < 0.8 * number_after(" of", out)


def test_step_4_rules_agree_with_full_rank_from_fewer_sweeps(tmp_path):
    rows = [[cell.strip() for cell in line.strip("| ").split("|")]
            for line in run_step(4, tmp_path).strip().splitlines()]
    full, random, farthest = [dict(zip(rows[0], row)) for row in rows[1:]]
    for rule in (random, farthest):
        assert float(rule["norm"]) == pytest.approx(float(full["norm"]), rel=3e-6)
        assert int(rule["sweeps"]) < int(full["sweeps"]) / 2
    assert random["sweeps"] != farthest["sweeps"]
