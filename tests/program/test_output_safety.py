"""A result that looks whole is whole, and is this run's."""

import resource

import pytest

from harness import SMALL, only_message, parameter_text, slow

RICH = SMALL | dict(lines="0, 0 : 1, 1 : 3; 0, 1 : 1, 0 : 3", angular_flux=True,
                    end_time=1, steps=2, output_every=1, checkpoint_every=1)
# Stays at work for as long as a test needs it.
ENDLESS = SMALL | dict(end_time=1e5, steps=1000000)


def started(run):
    log = run.folder / "log.txt"
    return lambda: (run.folder / "previous").exists() and log.exists()


def test_an_unwritable_folder_is_found_before_solving(program):
    program.write("file", "")
    assert "file/output" in program.refusal(ENDLESS, folder="file/output")


def test_bad_input_leaves_an_earlier_result_untouched(program):
    earlier = program.run(RICH, folder="result")
    before = earlier.files()
    program.refusal(SMALL, folder="result", absorption="x")
    program.run(SMALL, "--validate", folder="result")
    assert earlier.files() == before


def test_files_of_an_earlier_run_go_and_other_files_stay(program):
    earlier = program.run(RICH, folder="result", ranks=2)
    assert {"solution-00002.1.vtu", "line-2.csv", "steps.csv", "angular_flux.h5",
            "checkpoint.h5"} <= set(earlier.files())
    own = {"notes.txt", "solution-final.vtu", "line-old.csv", "plots/summary.json"}
    for name in own:
        program.write(f"result/{name}", "mine")
    run = program.run(SMALL, folder="result", fields=False)
    assert set(run.files()) == own | {"summary.json", "iterations.csv", "parameters.prm", "log.txt"}


def test_files_that_only_share_a_name_with_a_result_are_kept(program):
    program.write("result/summary.json", '"of another program"')
    run = program.run(SMALL, folder="result")
    assert run.files()["other-files/summary.json"] == b'"of another program"'


def test_a_killed_run_leaves_no_summary_and_keeps_the_earlier_result_aside(program):
    before = program.run(RICH, folder="result").files()
    run = program.start(ENDLESS, folder="result")
    run.wait_until(started(run))
    assert "result" in program.refusal(SMALL, folder="result"), "the folder is in use"
    run.process.kill()
    after = run.finish(-9).files()
    assert not {"summary.json", "angular_flux.h5", "line-1.csv"} & set(after)
    assert {name: after[f"previous/{name}"] for name in before} == before

    assert program.run(SMALL, folder="result")["converged"]
    assert not (run.folder / "previous").exists()


def test_a_full_disk_leaves_no_half_written_file(program):
    """A limit on the size of a file stands in for the disk. The flux file would take 17 MB."""
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**23, 2**23))

    path = program.write("case.prm", parameter_text(
        dict(x_cells=64, y_cells=64, azimuthal_angles=32, source=1, scattering=0,
             method="full rank", angular_flux=True)))
    run = program.launch(path, preexec_fn=limit_file_size).finish(1)
    assert "angular_flux.h5" in only_message(run)
    assert not [name for name in run.files() if "angular_flux" in name or "summary" in name]


@pytest.mark.parametrize("entries", [
    dict(method="sketched low rank"), dict(end_time=10, steps=2),
    slow(dict(method="full rank")), slow(dict(method="low rank"))], ids=str)
def test_no_convergence_is_marked_and_explained(program, entries):
    run = program.run(SMALL, maximum_iterations=2, status=3, **entries)
    assert run["converged"] is False
    assert run["scalar_flux"]["integral"] > 0
    assert (run.folder / "solution.pvd").exists()
    assert "Maximum iterations" in run.stdout + run.stderr
