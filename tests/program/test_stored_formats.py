"""Files of earlier formats, as the releases wrote them, still mean what they meant."""

from pathlib import Path

import numpy as np
import pytest

from harness import read_angular_flux, relative_error
from ranksweep_post.angular_flux import AngularFlux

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


@pytest.mark.parametrize("name, problem, entries, bound", [
    ("patches", PROBLEM, dict(azimuthal_angles=24), 1e-8),
    ("groups", DATA / "version-3.prm", {}, 1e-6)])
@pytest.mark.parametrize("method, ranks", [("local low rank", 1), ("local low rank", 3),
                                           ("full rank", 2)])
def test_stored_patches_resume(program, name, problem, entries, bound, method, ranks):
    program.write("result/checkpoint.h5", (DATA / f"{name}-checkpoint.h5").read_bytes())
    entries = entries | dict(end_time=0.4, steps=4, angular_flux=True)
    run = program.run(problem, "--resume", folder="result", method=method, ranks=ranks, **entries)
    whole = program.run(problem, method="full rank", **entries)
    assert run["time"]["resumed_from_step"] == 2
    files = [path.name for path in whole.folder.glob("angular_flux*.h5")]
    assert len(files) == run["groups"]
    for file in files:
        assert relative_error(*(read_angular_flux(r.folder / file)["psi"]
                                for r in (run, whole))) <= bound


def test_a_stored_file_of_patches_reads_as_a_new_one(program):
    stored = AngularFlux(DATA / "patches-angular-flux.h5")
    new = AngularFlux(program.run(PROBLEM, azimuthal_angles=24, angular_flux="patches").folder)
    assert stored.storage == new.storage == "patches"
    assert relative_error(*(np.array([flux.coefficients(j) for j in range(24)])
                            for flux in (stored, new))) <= 1e-8
