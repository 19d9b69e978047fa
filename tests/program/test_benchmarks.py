"""The files in prm/benchmarks against the published values. Each file names its source."""

import numpy as np
import pytest

from harness import PRM, slow

# Warsa (2002), for the slab of Reed (1971).
REED = [1, 0.0300272226915, 1.10510910806, 1.93537895189, 1.03091961648, 0.704767672301]
# Crosbie and Schrenker (1984).
LIT_SQUARE = [0.5767, 0.5108, 0.4323, 0.3153, 0.2500, 0.1981, 0.1424, 0.0992]
# Kobayashi, Sugimura and Nagaya (2001), problem 3, case ii.
DUCT = [8.61578e+00, 2.16130e+00, 8.93784e-01, 4.78052e-01, 2.89424e-01, 1.92698e-01, 1.04982e-01,
        3.37544e-02, 1.08158e-02, 3.39632e-03, 6.72147e-02, 2.21799e-02, 9.90646e-03, 3.39066e-03,
        1.05629e-03, 3.44804e-04, 2.91825e-04, 2.05793e-04, 2.62086e-04, 1.05367e-04, 4.44962e-05]
# Bennett and McClarren.
PULSE_1D = [0.5176637, 0.3758315, 0.08431344]
PULSE_2D = [0.2588799, 0.2039165, 0.1294600, 0.02502792]
# Schotthoefer and Hauck (arXiv:2505.17284), divided by 2 pi: the content and the absorption.
BRUNNER = [2.0802, 0.7316]

METHODS_1D = ["full rank", "low rank", "sketched low rank", slow("automatic")]
METHODS_2D = ["full rank", slow("low rank"), slow("sketched low rank"), slow("automatic")]


def solve(program, name, method):
    return program.run(PRM / "benchmarks" / f"{name}.prm", method=method)


@pytest.mark.parametrize("method", METHODS_1D)
def test_reed(program, method):
    assert solve(program, "reed", method)["probes"] == pytest.approx(REED, rel=1e-5)


@pytest.mark.parametrize("method", METHODS_2D)
def test_crosbie_schrenker(program, method):
    run = solve(program, "crosbie-schrenker", method)
    assert run["probes"] == pytest.approx(LIT_SQUARE, abs=5e-4)


def test_kobayashi(program):
    assert solve(program, "kobayashi-duct", "automatic")["probes"] == pytest.approx(DUCT, rel=0.04)


@pytest.mark.slow
def test_kobayashi_with_traced_probes(program):
    run = program.run(PRM / "benchmarks/kobayashi-duct.prm", x_cells=12, y_cells=20, z_cells=12,
                      angular_rule="product", azimuthal_angles=48, polar_angles=24,
                      probe_method="traced")
    assert run["probes"] == pytest.approx(DUCT, rel=0.03)


@pytest.mark.parametrize("method", METHODS_1D)
def test_gaussian_pulse_1d(program, method):
    run = solve(program, "gaussian-pulse-1d", method)
    assert run["probes"] == pytest.approx(PULSE_1D, rel=1e-3)


@pytest.mark.parametrize("method", METHODS_2D)
def test_gaussian_pulse_2d(program, method):
    run = solve(program, "gaussian-pulse-2d", method)
    assert run["probes"] == pytest.approx(PULSE_2D, rel=1e-2)


@pytest.mark.parametrize("method", METHODS_2D)
def test_brunner(program, method):
    run = solve(program, "brunner-lattice", method)
    figures = [run["scalar_flux"]["integral"], run["balance"]["absorption"]]
    assert figures == pytest.approx(BRUNNER, rel=2e-3)
    assert run["regions"]["absorbers"]["volume"] == pytest.approx(11)


@pytest.mark.parametrize("number", [2, 34, 59, 68])
def test_sood(program, number):
    run = solve(program, f"sood-{number}", "automatic")
    assert run["k_effective"] == pytest.approx(1, abs=1e-5)
    assert run["iterations"] <= 12 and run["warnings"] == []


@pytest.mark.parametrize("name, reflected, transmitted", [
    ("hg-thin", 0.097395, 0.660958), ("hg-thick", 0.506415, 0.493585),
    ("oblique", 0.486518, 0.491628), ("haze", 0.039364, 0.850292), ("cloud", 0.847258, 0.152742),
    ("diffuse", 0.191090, 0.501816)])
def test_anisotropic_slab(program, name, reflected, transmitted):
    run = solve(program, f"slab-{name}", "automatic")
    outflow, inflow = run["balance"]["outflow"], run["balance"]["inflow"]
    shares = np.divide(list(outflow.values()), inflow["x_lower"])
    assert shares == pytest.approx([reflected, transmitted], abs=1e-5)
    assert run["warnings"] == []


def test_takeda(program):
    assert solve(program, "takeda-1", "automatic")["k_effective"] == pytest.approx(0.978, abs=5e-4)


def test_c5g7(program):
    """Against the Monte Carlo reference of the OECD/NEA (2003)."""
    run = solve(program, "c5g7-2d", "automatic")
    assert run["k_effective"] == pytest.approx(1.18655, abs=5e-4)
    assert run["iterations"] <= 12 and run["warnings"] == []
    pins = np.loadtxt(run.folder / "pin-powers.csv", delimiter=",")
    assert pins == pytest.approx(pins.T, rel=1e-5) and np.count_nonzero(pins) == 1056
    assert [pins.max(), pins[pins > 0].min()] == pytest.approx([2.498, 0.232], rel=3e-3)
    assert pins.reshape(2, 17, 2, 17).sum(axis=(1, 3)).ravel() == pytest.approx(
        [492.8, 211.7, 211.7, 139.8], rel=2e-3)


@pytest.mark.parametrize("path", sorted(PRM.glob("examples/*.prm")), ids=lambda path: path.stem)
@pytest.mark.parametrize("entries", [dict(azimuthal_angles=8, polar_angles=4), slow({})],
                         ids=["few directions", "as shipped"])
def test_example_runs_and_balances(program, path, entries):
    run = program.run(path, fields=False, **entries)
    assert abs(run["balance"]["imbalance"]) <= 1e-4
    expected = ["negative", "too few directions"] if entries else ["negative"]
    assert not [warning for warning in run["warnings"] if not any(e in warning for e in expected)]
    assert run["scalar_flux"]["integral"] > 0
