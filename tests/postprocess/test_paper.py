"""ranksweep-paper: its plan, its quick mode, resuming, and running from an installation."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from matplotlib.image import imread

from small_problems import ROOT, TIMEOUT, command, program
from ranksweep_post.paper import published, tables
from ranksweep_post.paper.cases import homogeneous
from ranksweep_post.paper.measures import summarise
from ranksweep_post.paper.runner import Runner
from ranksweep_post.paper.studies import all_studies


def read_table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def finish_times(folder):
    return {path.parent.name: path.stat().st_mtime_ns
            for path in folder.glob("runs/*/finished.json")}


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    """A quick run that is stopped and then taken up again."""
    folder = tmp_path_factory.mktemp("paper")
    arguments = ["--quick", "--program", program(), "-o", folder]
    with subprocess.Popen([sys.executable, ROOT / "postprocess" / "ranksweep-paper", *arguments],
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert any(line.startswith("[ 2/") for line in process.stdout), process.stderr.read()
        process.terminate()
        assert process.wait(TIMEOUT) == 130
    before = finish_times(folder)
    return folder, before, command("paper", *arguments, "--jobs", 2).stdout


def test_the_full_plan_has_every_published_case():
    cases = {case for study in all_studies(quick=False) for case in study.cases()}
    assert cases >= {*published.ROWS, *published.STATISTICS, *published.INDEPENDENT_RANKS}
    assert len({case.name for case in cases}) == len(cases)


def test_the_published_ranks_and_compressions_agree():
    for case, row in published.ROWS.items():
        n_x, n_directions, rank = 4 * case.cells ** 2, case.azimuths ** 2 // 2, row["rank"]
        assert row["compression"] == pytest.approx(
            rank * (n_x + n_directions + 1) / (n_x * n_directions), rel=1e-3), case


def test_a_stopped_run_is_taken_up_and_no_case_runs_twice(quick):
    folder, before, output = quick
    after = finish_times(folder)
    needed = [case.name for study in all_studies(quick=True) for case in study.cases()]
    assert 2 <= len(before) < len(after) == len(set(needed)) < len(needed)
    assert before.items() <= after.items()
    assert sorted(re.findall(r"running (\S+)", output)) == sorted(set(needed) - set(before))
    assert f"[{len(after)}/{len(after)}]" in output


def test_every_study_has_its_page_table_and_figures(quick):
    folder = quick[0]
    for study in all_studies(quick=True):
        assert f"({study.name}.md)" in (folder / "index.md").read_text(encoding="utf-8")
        page = (folder / f"{study.name}.md").read_text(encoding="utf-8")
        pictures = re.findall(r"\]\((\S+\.png)\)", page)
        assert pictures and all(imread(folder / name).std() > 0.02 for name in pictures)
        rows = read_table(folder / f"{study.name}.csv")
        assert len(rows) == len(study.rows)
        for row, case in zip(rows, study.rows.values()):
            assert abs(int(row["iterations"]) - int(row["full_rank_iterations"])) <= 1
            assert float(row["phi_difference"]) < 100 * case.inner_tolerance


def test_a_row_holds_the_run_beside_the_paper(quick):
    folder, case = quick[0], homogeneous(100, 2)
    low, full = (json.loads((folder / "runs" / run.name / "summary.json").read_text())
                 for run in (case, case.full_rank()))
    row = read_table(folder / "homogeneous.csv")[-1]
    rank = low["low_rank"]["rank"]
    assert (full["method"], low["cells"], low["directions"]) == ("full rank", 32 * 32, 16 * 8)
    assert (int(row["rank"]), int(row["paper_rank"])) == (rank, 53)
    assert rank == pytest.approx(53, rel=0.15)
    assert float(row["sweeps_saved"]) == pytest.approx(1 - low["sweeps"] / full["sweeps"])
    assert float(row["transport_speedup"]) == pytest.approx(
        full["seconds"]["transport"] / low["seconds"]["transport"])
    assert f"| 100 | 2 | {rank} (53) |" in (folder / "homogeneous.md").read_text(encoding="utf-8")


def test_the_variants_reach_the_solver(quick):
    counts = {row["Update"]: int(row["full_qr_count"])
              for row in read_table(quick[0] / "lattice.csv")}
    assert counts["mgs2-a"] == 0 <= counts["mgs-qr"] < counts["qr"]
    used = [(path / "parameters.prm").read_text() for path in (quick[0] / "runs").iterdir()]
    for entry in ("Candidates += 4", "Samples per step += 2", "Seed += 1", "Sampling += greedy",
                  "Sampling += deim", "Residual tolerance += 0.0001", "Flux tolerance += 0.0001",
                  "Truncation tolerance += 1e-05"):
        assert sum(bool(re.search(rf"set {entry}\b", text)) for text in used) == 1, entry


def test_another_program_does_not_reuse_the_runs(quick, tmp_path):
    other = tmp_path / "ranksweep"
    other.write_text("another build")
    plan = [homogeneous(100, 2)]
    assert Runner(program(), quick[0] / "runs", 1, plan).n_finished == 1
    assert Runner(other, quick[0] / "runs", 1, plan).n_finished == 0


def test_an_installation_finds_its_parts_and_notices_an_edited_problem(quick, tmp_path):
    launchers, share = tmp_path / "bin", tmp_path / "share" / "ranksweep"
    launchers.mkdir()
    shutil.copy(ROOT / "postprocess" / "ranksweep-paper", launchers)
    (launchers / "ranksweep").symlink_to(program())
    shutil.copytree(ROOT / "postprocess" / "ranksweep_post", share / "python" / "ranksweep_post")
    shutil.copytree(ROOT / "prm", share / "prm")
    shutil.copytree(quick[0] / "runs", tmp_path / "output" / "paper-quick" / "runs")
    options = dict(folder=launchers, cwd=tmp_path, env={
        name: value for name, value in os.environ.items()
        if name not in ("RANKSWEEP", "PYTHONPATH")})

    assert "running" not in command("paper", "--quick", "--only", "p-scan", **options).stdout
    assert [path.name for path in tmp_path.glob("output/paper-quick/*.csv")] == ["p-scan.csv"]

    (share / "prm" / "paper" / "variable-scattering.prm").write_text("set Dimension = 7\n")
    run = command("paper", "--quick", "--only", "p-scan", status=1, **options)
    assert "status 2" in run.stderr and "Dimension" in run.stderr


def test_a_missing_program_is_bad_input(tmp_path):
    run = command("paper", "--program", tmp_path / "absent", cwd=tmp_path, status=2)
    assert "--program" in run.stderr
    assert not list(tmp_path.iterdir())


def test_statistics_know_which_end_is_best():
    summary = summarise([{"rank": rank, "speedup": speedup, "converged": True}
                         for rank, speedup in [(10, 1), (14, 3), (12, 2)]])
    assert {name: (row["rank"], row["speedup"]) for name, row in summary.items()} == {
        "mean": (12, 2), "deviation": (2, 1), "best": (10, 3), "worst": (14, 1)}


def test_a_table_marks_a_run_that_did_not_converge(quick):
    row = read_table(quick[0] / "p-scan.csv")[0]
    ours = {name: float(row[name]) for name in row if name not in ("converged", "independent_rank")}
    text = tables.markdown(["p"], [tables.Row(("1",), {**ours, "iterations": 9, "converged": True},
                                              {"iterations": 25, "converged": False})])
    assert "| 9 (25 ✗) |" in text
