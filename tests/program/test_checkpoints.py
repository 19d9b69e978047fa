"""A run that is stopped and resumed ends as one that never was."""

import random
import signal
import time
import xml.etree.ElementTree as ElementTree

import h5py
import pytest

from harness import SMALL, slow

PROBLEM = SMALL | dict(x_lower="reflecting", x_upper="reflecting", y_upper="1 + sin(t)",
                       initial_flux="1 + x", probes="0.1, 0.1", tolerance=1e-10,
                       checkpoint_every=1, method="full rank")
# Long enough to be caught at work, and far from its steady state throughout.
LONG = PROBLEM | dict(end_time=6, steps=60, output_every=20)
SHORT = PROBLEM | dict(end_time=0.4, steps=4)


def assert_same_history(run, whole):
    rows, expected = run.table("steps.csv"), whole.table("steps.csv")
    for column in "step", "time", "content", "absorption", "outflow", "probe_1":
        assert rows[column] == pytest.approx(expected[column], rel=1e-8)
    assert run["scalar_flux"] == pytest.approx(whole["scalar_flux"], rel=1e-8)
    assert run["converged"]
    assert frames(run) == frames(whole)


def frames(run):
    names = [frame.get("file")
             for frame in ElementTree.parse(run.folder / "solution.pvd").iter("DataSet")]
    for name in names:
        for piece in ElementTree.parse(run.folder / name).iter("Piece"):
            assert (run.folder / piece.get("Source")).exists()
    return names


def start_and_await_a_checkpoint(program, **options):
    run = program.start(LONG, folder="result", **options)
    run.wait_until((run.folder / "checkpoint.h5").exists)
    return run


@pytest.fixture(scope="module")
def whole(shared_program):
    return shared_program.run(LONG, checkpoint_every=0)


@pytest.mark.parametrize("method, ranks", [
    ("full rank", 3), ("sketched low rank", 2), slow("low rank", 2)])
def test_killed_at_a_random_moment_and_resumed_on_other_ranks(program, whole, method, ranks):
    run = start_and_await_a_checkpoint(program, method=method)
    time.sleep(random.Random(method).uniform(0, 0.02))
    run.process.kill()
    run.finish(-signal.SIGKILL)
    resumed = program.run(LONG, "--resume", folder="result", method=method, ranks=ranks)
    assert 0 < resumed["time"]["resumed_from_step"] < 60
    assert_same_history(resumed, whole)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
def test_a_signal_ends_the_run_with_a_checkpoint(program, whole, number):
    run = start_and_await_a_checkpoint(program, checkpoint_every=7)
    run.process.send_signal(number)
    run.finish(3)
    assert run["interrupted"] and not run["converged"]
    last_step = run.table("steps.csv")["step"][-1]

    before = run.files()
    assert "--resume" in program.refusal(LONG, folder="result")
    assert run.files() == before

    resumed = program.run(LONG, "--resume", folder="result")
    assert resumed["time"]["resumed_from_step"] == last_step < 60
    assert_same_history(resumed, whole)


@pytest.mark.parametrize("method, scheme", [
    ("low rank", "bdf2"), slow("full rank", "backward euler"), slow("automatic", "bdf2")])
def test_end_time_extends_from_several_ranks_to_one(program, method, scheme):
    problem = SHORT | dict(method=method, scheme=scheme, output_every=2)
    program.run(problem, folder="result", ranks=2)
    resumed = program.run(problem, "--resume", folder="result", end_time=0.7, steps=7)
    assert resumed["time"] == dict(end=0.7, steps=7, resumed_from_step=4)
    assert_same_history(resumed, program.run(problem, end_time=0.7, steps=7))


@pytest.fixture(scope="module")
def finished(shared_program):
    return shared_program.run(SHORT)


@pytest.fixture
def checkpoint(program, finished):
    """A copy of a finished run's checkpoint, alone in the folder 'result'."""
    return program.write("result/checkpoint.h5", (finished.folder / "checkpoint.h5").read_bytes())


def test_resuming_with_no_steps_left_writes_the_result_again(program, finished, checkpoint):
    assert_same_history(program.run(SHORT, "--resume", folder="result"), finished)


@pytest.mark.parametrize("entries, word", [
    (dict(x_cells=5, y_cells=6), "mesh"),
    slow(dict(azimuthal_angles=4, polar_angles=8), "directions"),
    (dict(scattering=1.001), "scattering"),
    (dict(y_upper="vacuum"), "inflow"),
    (dict(steps=8), "step"),
    slow(dict(end_time=0.2, steps=2), "end time"),
], ids=str)
def test_a_checkpoint_of_another_problem_is_refused(program, checkpoint, entries, word):
    before = checkpoint.read_bytes()
    assert word in program.refusal(SHORT, "--resume", folder="result", **entries).lower()
    assert checkpoint.read_bytes() == before


def test_a_short_pulse_in_the_source_makes_another_problem(program):
    problem = dict(dimension=1, x_cells=2, end_time=1, steps=100, checkpoint_every=50)
    program.run(problem, folder="result", source="t - 0.01 + (abs(t - 0.7) < 0.005)")
    assert "source" in program.refusal(problem, "--resume", folder="result", source="t - 0.01")


def test_an_earlier_result_stays_whole_until_a_resumed_run_finishes(program):
    before = program.run(SHORT, folder="result", output_every=2).files()
    run = program.start(SHORT, "--resume", folder="result", end_time=500, steps=5000)
    run.wait_until((run.folder / "previous/solution.pvd").exists)
    run.process.send_signal(signal.SIGINT)
    after = run.finish(3).files()
    for name in set(before) - {"log.txt"}:
        assert after[f"previous/{name}"] == before[name]


def cut_short(path):
    path.write_bytes(path.read_bytes()[:-2000])


def flip_a_bit(path):
    with h5py.File(path, "r") as file:
        items = []
        file.visititems(lambda _, item: items.append(item))
        largest = max((item for item in items if isinstance(item, h5py.Dataset)),
                      key=lambda dataset: dataset.nbytes)
        position = largest.id.get_offset() + largest.nbytes // 2
    content = bytearray(path.read_bytes())
    content[position] ^= 1
    path.write_bytes(content)


def set_attribute(name, value):
    def damage(path):
        with h5py.File(path, "r+") as file:
            file.attrs.modify(name, value)
    return damage


@pytest.mark.parametrize("damage, word", [
    (lambda path: path.unlink(), "checkpoint"),
    (cut_short, "damaged"),
    (flip_a_bit, "damaged"),
    slow(set_attribute("step", 3), "damaged"),
    (set_attribute("format_version", 99), "version"),
    (lambda path: h5py.File(path, "w").close(), "checkpoint"),
], ids=["missing", "cut short", "one bit", "wrong step", "newer format", "another HDF5 file"])
def test_a_damaged_checkpoint_is_refused(program, checkpoint, damage, word):
    damage(checkpoint)
    assert word in program.refusal(SHORT, "--resume", folder="result")
