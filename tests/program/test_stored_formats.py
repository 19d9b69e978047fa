"""Files of format version 1, as an earlier build wrote them, still mean what they meant."""

from pathlib import Path

import pytest

from harness import read_angular_flux, relative_error

DATA = Path(__file__).parent / "data"
PROBLEM = DATA / "version-1.prm"
STORAGES = [("full", "full rank"), ("factors", "low rank")]


@pytest.fixture(scope="module")
def four_steps(shared_program):
    return shared_program.run(PROBLEM, end_time=0.4, steps=4)


@pytest.mark.parametrize("storage, method", STORAGES + [("full", "local low rank"),
                                                        ("factors", "local low rank")])
def test_a_stored_checkpoint_resumes(program, four_steps, storage, method):
    program.write("result/checkpoint.h5", (DATA / f"{storage}-checkpoint.h5").read_bytes())
    run = program.run(PROBLEM, "--resume", folder="result", method=method, end_time=0.4, steps=4)
    assert run["time"]["resumed_from_step"] == 2
    assert run.table("steps.csv")["probe_1"] == pytest.approx(
        four_steps.table("steps.csv")["probe_1"], rel=1e-8)
    assert relative_error(run.angular_flux()["psi"], four_steps.angular_flux()["psi"]) <= 1e-8


@pytest.mark.parametrize("storage, method", STORAGES)
def test_a_stored_flux_file_reads_as_a_new_one(program, storage, method):
    stored = read_angular_flux(DATA / f"{storage}-angular-flux.h5")
    new = program.run(PROBLEM, method=method).angular_flux()
    assert set(stored) <= set(new)
    assert (stored["format_version"], stored["storage"]) == (1, storage)
    for key in "time", "directions", "weights", "cell_centers", "cell_sizes", "psi":
        assert relative_error(stored[key], new[key]) <= 1e-8
