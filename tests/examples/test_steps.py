"""The tutorial steps print what their pages say."""
import os
import re
import subprocess
from pathlib import Path

import numpy as np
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


def table(text):
    names, *rows = [[cell.strip() for cell in line.strip("| ").split("|")]
                    for line in text.strip().splitlines()]
    return [dict(zip(names, row)) for row in rows]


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
    full, random, farthest = table(run_step(4, tmp_path))
    for rule in (random, farthest):
        assert float(rule["norm"]) == pytest.approx(float(full["norm"]), rel=3e-6)
        assert int(rule["sweeps"]) < int(full["sweeps"]) / 2
    assert random["sweeps"] != farthest["sweeps"]


def test_step_5_is_reciprocal_and_gains_by_the_goal(tmp_path):
    rows = table(run_step(5, tmp_path))
    for row in rows:
        assert float(row["forward"]) == pytest.approx(float(row["adjoint"]), rel=1e-4)
    plain, goal = ([row for row in rows if row["indicator"] == name][-1]
                   for name in ("plain", "goal"))
    assert int(goal["cells"]) < 1.1 * int(plain["cells"])
    assert float(goal["error"]) < float(plain["error"]) / 30


@pytest.mark.parametrize("ranks", [1, 2])
def test_step_6_finds_the_published_thickness(tmp_path, ranks):
    """Problem 2 of Sood, Forster and Parsons."""
    out = run_step(6, tmp_path, [os.environ["MPIEXEC"], "-n", "2"] if ranks == 2 else [])
    assert number_after("Critical half thickness:", out) == pytest.approx(1.853722, abs=1e-5)


def lit_face_temperature(steps=2000):
    """Shoots across the plate: φ' = -(1 + T / 2) φ and κ T' = φ - 1, with φ(0) = 1 and T(1) = 0."""
    def slopes(y):
        return np.array([-(1 + y[1] / 2) * y[0], (y[0] - 1) / 0.25])

    low, high, h = 0, 4, 1 / steps
    while high - low > 1e-8:
        middle = (low + high) / 2
        y = np.array([1, middle])
        for _ in range(steps):
            y = y + h * slopes(y + h / 2 * slopes(y))
        low, high = (low, middle) if y[1] > 0 else (middle, high)
    return low


def test_step_7_solves_the_coupled_equations(tmp_path):
    out = run_step(7, tmp_path)
    assert number_after("lit face:", out) == pytest.approx(lit_face_temperature(), rel=3e-5)
    assert 'Name="temperature"' in (tmp_path / "plate.vtu").read_text()


def test_step_8_repeats_the_built_in_method_and_second_moments_converge_no_slower(tmp_path):
    rows = table(run_step(8, tmp_path))
    assert [float(row["scattering"]) for row in rows] == [0.1, 1, 10, 100, 1000]
    for row in rows:
        assert float(row["from built-in"]) < 1e-6
        assert int(row["SM"]) <= int(row["DSA"]) <= 11
        # The paper's stopping rule leaves such errors.
        assert float(row["DSA error"]) < 1e-3 and float(row["SM error"]) < 2e-4


def test_step_9_agrees_with_full_rank_and_with_diffusion(tmp_path):
    rows = table(run_step(9, tmp_path))
    assert all(float(row["difference"]) < 1e-6 for row in rows)
    thick = rows[-1]
    assert int(thick["most swept"]) < int(thick["directions"]) / 2
    # The centre of a disc of 217 hexagons, with a source in a disc of 7.
    source = 7 * np.sqrt(3) / 2 * (2 / 17)**2
    centre = 3 * float(thick["scattering"]) * source / (4 * np.pi) * (np.log(217 / 7) + 1)
    assert float(thick["largest flux"]) == pytest.approx(centre, rel=0.05)
    assert 'Name="scalar_flux"' in (tmp_path / "honeycomb.vtu").read_text()


def test_step_10_shows_order_degree_plus_one_in_space_and_two_in_time(tmp_path):
    studies = run_step(10, tmp_path).split("degree")[1:]
    assert [float(study.split()[-1]) for study in studies] == pytest.approx([2, 3, 4, 2], abs=0.1)
