"""What clusters bring: file systems without locks, schedulers' signals and bound ranks."""

import fcntl
import os
import signal
import subprocess
import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest

from harness import SMALL, parameter_text, parse_parameters, slow
from ranksweep_post.vtu import read_fields

SHORT = SMALL | dict(end_time=0.2, steps=2, checkpoint_every=1, method="full rank")
LONGER = SHORT | dict(end_time=0.4, steps=4)


def preload(program, monkeypatch, code):
    """Puts the C functions in `code` before those of the system, in every later run."""
    source = program.write("shim.c", "#include <errno.h>\n" + code)
    library = source.with_suffix(".so")
    subprocess.run([os.environ.get("CC", "cc"), "-shared", "-fPIC", "-o", library, source],
                   check=True, timeout=60)
    monkeypatch.setenv("LD_PRELOAD", str(library))


def test_a_lock_on_the_checkpoint_does_not_stop_a_resumption(program, monkeypatch):
    monkeypatch.setenv("HDF5_USE_FILE_LOCKING", "TRUE")
    folder = program.run(SHORT, folder="result").folder
    with open(folder / "checkpoint.h5", "r+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        assert program.run(LONGER, "--resume", folder="result")["time"]["resumed_from_step"] == 2


@pytest.mark.parametrize("name", ["ENOLCK", slow("ENOSYS"), slow("EOPNOTSUPP")])
def test_a_file_system_without_locks(program, monkeypatch, name):
    monkeypatch.setenv("HDF5_USE_FILE_LOCKING", "TRUE")
    preload(program, monkeypatch, f"int flock(int file, int how) {{ errno = {name}; return -1; }}")
    assert (program.run(SHORT, folder="result", angular_flux=True).folder
            / "angular_flux.h5").exists()
    assert program.run(LONGER, "--resume", folder="result")["time"]["resumed_from_step"] == 2


def test_a_checkpoint_that_cannot_be_read_is_not_called_damaged(program):
    (program.directory / "result" / "checkpoint.h5").mkdir(parents=True)
    message = program.refusal(SHORT, "--resume", folder="result")
    assert "checkpoint.h5 in it is a folder" in message
    assert "damaged" not in message and "remove" not in message.lower()


@pytest.mark.parametrize("number, ranks, every", [
    (signal.SIGUSR1, 1, 0), (signal.SIGUSR2, 1, 50), (signal.SIGUSR1, 2, 50),
    (signal.SIGUSR2, 2, 0)])
def test_a_schedulers_warning_leaves_a_checkpoint(program, number, ranks, every):
    problem = SHORT | dict(end_time=2000, steps=20000, output_every=10, checkpoint_every=every)
    run = program.start(problem, folder="result", ranks=ranks)
    run.wait_until((run.folder / "solution-00010.pvtu").exists)
    run.process.send_signal(number)
    assert run.finish(3)["interrupted"]
    step = int(run.table("steps.csv")["step"][-1])
    resumed = program.run(problem, "--resume", folder="result",
                          end_time=(step + 1) / 10, steps=step + 1)
    assert resumed["time"]["resumed_from_step"] == step


def n_threads(run):
    """From whichever part of the summary holds it."""
    parts = [run.summary] + [part for part in run.summary.values() if isinstance(part, dict)]
    return next(part["threads"] for part in parts if "threads" in part)


def warns_of(run, words):
    return any(words in warning for warning in run["warnings"])


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
def test_more_threads_than_bound_cores_give_a_warning(program):
    path = program.write("problem.prm", parameter_text(SMALL))
    core = min(os.sched_getaffinity(0))
    bound = program.launch(path, "-j", 2, preexec_fn=lambda: os.sched_setaffinity(0, {core}))
    assert warns_of(bound.finish(), "--bind-to none")
    assert not warns_of(program.run(SMALL, threads=2, ranks=3), "--bind-to")


@pytest.mark.parametrize("value", ["1", "", "many"])
def test_the_option_decides_the_threads(program, monkeypatch, value):
    monkeypatch.setenv("DEAL_II_NUM_THREADS", value)
    assert n_threads(program.run(SMALL, threads=2)) == 2


def test_the_environment_limits_the_default_threads(program, monkeypatch):
    path = program.write("problem.prm", parameter_text(SMALL))
    monkeypatch.setenv("DEAL_II_NUM_THREADS", "1")
    assert n_threads(program.launch(path).finish()) == 1
    monkeypatch.setenv("DEAL_II_NUM_THREADS", "many")
    assert warns_of(program.launch(path).finish(), "DEAL_II_NUM_THREADS")


def test_continued_lines(program):
    text = """subsection|Mesh
      set X|cells = 1|0
      set Y ce|lls = 4
      set X planes = -1, |2
    end
    subsection Medium
      set Source = x > 0 and|y < x|or y > 0.|5
    end
    sub|section Solver
      set|Method = full|rank
      set Acceleration = interior pen|alty
    end
    subsection Output
      set Directory = long/|name
    end
    """
    path = program.write("problem.prm", text.replace("|", "\\\n    "))
    run = program.launch(path, "-j", 1, folder="long/name").finish()
    (record,) = run.folder.glob("*.prm")
    entries = parse_parameters(record.read_text("utf-8"))
    assert (entries["Mesh/X cells"], entries["Mesh/Y cells"]) == ("10", "4")
    assert entries["Medium/Source"] == "x > 0 and y < x or y > 0.5"
    assert entries["Solver/Method"] == "full rank"


@pytest.mark.parametrize("dimension, degree, ranks", [(1, 2, 1), (2, 2, 2), (3, 1, 1)])
def test_cells_far_from_the_origin_keep_their_shape(program, dimension, degree, ranks):
    problem = SMALL | dict(dimension=dimension, degree=degree, x_cells=4, z_cells=2, source=1)
    fields = []
    for start, kind in (0, "Float32"), (2**30, "Float64"):
        run = program.run(problem, x_planes=f"{start}, {start + 1}", ranks=ranks if start else 1)
        (frame,) = run.folder.glob("*.pvtu")
        assert ElementTree.parse(frame).find(".//PPoints/PDataArray").get("type") == kind
        fields.append(read_fields(frame, dimension, degree)["scalar_flux"])
        np.testing.assert_array_equal(fields[-1].planes[0] - start, np.linspace(0, 1, 5))
    np.testing.assert_allclose(fields[1].modes, fields[0].modes, atol=1e-4)


def test_a_lone_run_has_a_scratch_folder_of_its_own(program, monkeypatch, tmp_path):
    """Runs that share Open MPI's folder can remove it under each other, so a file blocks it."""
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    shared = scratch / f"ompi.{os.uname().nodename.split('.')[0]}.{os.getuid()}"
    shared.touch(mode=0o400)
    monkeypatch.setenv("TMPDIR", str(scratch))
    assert program.run(SMALL)["converged"]
    assert list(scratch.iterdir()) == [shared]
