"""What the files of the output folder hold."""

import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest

from direct_solver import DirectSolution, kron
from harness import LOW_RANK_METHODS, SMALL, as_points
from problems import IRREGULAR

# Four sides of the vertex (0, 0.4), then two sides of the face x = 0.
NEAR = [(dx, 0.4 + dy) for dx in (-1e-7, 1e-7) for dy in (-1e-7, 1e-7)] + [
    (-1e-7, 1), (1e-7, 1)]
PROBLEM = IRREGULAR["2D"] | dict(
    method="full rank", tolerance=1e-10, angular_flux=True,
    probes=as_points([(0, 0.4), (0, 1), *NEAR, (2, 1.5)]),
    lines="0, 0.4 : 0, 1 : 4; -1, 0 : 2, 1.5 : 7")


@pytest.fixture(scope="module")
def run(shared_program):
    return shared_program.run(PROBLEM)


def test_summary_has_its_keys(run):
    assert {"format_version", "version", "converged", "method", "iterations", "ranks", "threads",
            "cells", "dofs", "directions", "nominal_directions", "sweeps", "scalar_flux", "probes",
            "regions", "balance", "seconds", "peak_memory_mb"} <= set(run.summary)
    assert not {"low_rank", "comparison", "time"} & set(run.summary)
    parts = [run["seconds"][key] for key in ("setup", "transport", "acceleration", "output")]
    assert min(parts) > 0 and sum(parts) <= run["seconds"]["total"]
    assert run["peak_memory_mb"] > 1


def test_tallies_equal_those_of_the_direct_solution(run):
    exact = DirectSolution(PROBLEM)
    phi = exact.values @ exact.phi
    absorbed = exact.coefficient("absorption") * phi
    x, y = exact.centers.T
    block = (x < -0.5) & (y > 0.8)
    volume = exact.weights[block].sum()
    assert run["regions"]["block"] == pytest.approx(
        dict(volume=volume, mean_flux=exact.weights[block] @ phi[block] / volume,
             absorption=absorbed[block].sum()), rel=1e-8)
    assert run["scalar_flux"]["l2"] == pytest.approx(np.linalg.norm(exact.phi), rel=1e-8)
    assert run["scalar_flux"]["integral"] == pytest.approx(exact.weights @ phi, rel=1e-8)
    corners = kron([axis.values([-1.0, 1.0]) for axis in exact.axes]) @ exact.phi
    assert [run["scalar_flux"]["min"], run["scalar_flux"]["max"]] == pytest.approx(
        [corners.min(), corners.max()], rel=1e-7)

    balance = run["balance"]
    assert balance["source"] == pytest.approx(exact.coefficient("source").sum(), rel=1e-12)
    assert balance["absorption"] == pytest.approx(absorbed.sum(), rel=1e-8)
    assert balance["source"] + balance["inflow"]["x_upper"] == pytest.approx(
        balance["absorption"] + sum(balance["outflow"].values()), rel=1e-8)


def test_negative_flux_is_reported_and_not_clipped(run):
    assert run["scalar_flux"]["min"] < 0
    assert "negative" in run.stdout


def test_a_probe_between_cells_is_their_mean(run):
    vertex, face, *near, _ = run["probes"]
    assert min(np.ptp(near[:4]), np.ptp(near[4:])) > 1e-4
    assert vertex == pytest.approx(np.mean(near[:4]), rel=1e-6)
    assert face == pytest.approx(np.mean(near[4:]), rel=1e-6)


def test_lines_run_from_end_to_end(run):
    first, second = run.table("line-1.csv"), run.table("line-2.csv")
    assert list(first) == ["x", "y", "scalar_flux"]
    assert first["y"] == pytest.approx([0.4, 0.6, 0.8, 1])
    assert first["scalar_flux"][[0, -1]] == pytest.approx(run["probes"][:2], rel=1e-9)
    assert second["x"] == pytest.approx(np.linspace(-1, 2, 7))
    assert second["scalar_flux"][-1] == pytest.approx(run["probes"][-1], rel=1e-9)


def test_history_and_log(run):
    history = run.table("iterations.csv")
    assert list(history) == ["iteration", "change", "estimated_error", "samples", "rank",
                             "oversampling", "seconds", "step"]
    assert list(history["iteration"]) == list(range(1, run["iterations"] + 1))
    assert history["estimated_error"][-1] <= PROBLEM["tolerance"] < history["estimated_error"][0]
    assert (run.folder / "log.txt").read_text() == run.stdout
    assert len(run.stdout.splitlines()) > run["iterations"]


def test_the_collection_leads_to_the_fields(run):
    (frame,) = ElementTree.parse(run.folder / "solution.pvd").iter("DataSet")
    (piece,) = ElementTree.parse(run.folder / frame.get("file")).iter("Piece")
    arrays = ElementTree.parse(run.folder / piece.get("Source")).find(".//PointData")
    assert {array.get("Name") for array in arrays} == {"scalar_flux", "scattering", "absorption",
                                                       "source", "region"}


def test_flux_file_describes_its_directions_and_cells(run):
    flux = run.angular_flux()
    assert (flux["format"], flux["format_version"]) == ("ranksweep angular flux", 1)
    assert (flux["dimension"], flux["degree"], flux["storage"]) == (2, 1, "full")
    assert flux["psi"].shape == (60, 35, 4)
    assert np.linalg.norm(flux["directions"], axis=1) == pytest.approx(1)
    assert flux["weights"] @ flux["directions"]**2 == pytest.approx([1 / 3] * 3)
    assert flux["cell_centers"][[0, 1, 7]] == pytest.approx(
        np.array([[-0.875, 0.1], [-0.625, 0.1], [-0.875, 0.3]]))
    assert flux["cell_sizes"].prod(axis=1).sum() == pytest.approx(4.5)


@pytest.mark.parametrize("method", LOW_RANK_METHODS)
def test_factors_are_a_truncated_singular_value_decomposition(program, method):
    result = program.run(SMALL, azimuthal_angles=32, polar_angles=16, scattering=50, method=method,
                         angular_flux=True)
    flux, rank = result.angular_flux(), result["low_rank"]["rank"]
    assert flux["storage"] == "factors"
    assert len(flux["singular_values"]) == rank < result["dofs"]
    assert np.all(np.diff(flux["singular_values"]) <= 0)
    for factor in flux["spatial"].reshape(rank, -1), flux["angular"]:
        assert factor @ factor.T == pytest.approx(np.eye(rank), abs=1e-10)
    compression = rank * (result["dofs"] + np.array([256, 512]) + 1) / result["dofs"] / [256, 512]
    assert [result["low_rank"]["compression"],
            result["low_rank"]["nominal_compression"]] == pytest.approx(compression)


def test_a_later_region_wins_and_an_empty_one_is_a_warning(program):
    regions = {"Right": dict(where="x > 0", source=2, absorption=3), "Nowhere": dict(where="x > 5"),
               "Corner": dict(where="x > 0 && y > 0.2", source=5)}
    result = program.run(SMALL, source=1, regions=regions)
    assert [result["regions"][name]["volume"] for name in regions] == pytest.approx([1.2, 0, 0.8])
    assert result["balance"]["source"] == pytest.approx(2 * 1 + 1.2 * 2 + 0.8 * 5)
    corner = result["regions"]["Corner"]
    assert corner["absorption"] == pytest.approx(SMALL["absorption"] * 0.8 * corner["mean_flux"])
    assert any("Nowhere" in warning for warning in result["warnings"])
    assert any(line.startswith("Warning:") and "Nowhere" in line
               for line in result.stdout.splitlines())
