"""The model moderator of scripts/make-moderator.py, against the theory of slowing down."""

import subprocess
from decimal import Decimal

import numpy as np
import pytest

from harness import FACES, PRM, ROOT, mirrors

SHIPPED = PRM / "examples" / "moderator.xs"
KT = 0.0253  # eV
SIGMA_S, SIGMA_A = 0.0669 * 20.4, 0.0669 * 0.332  # 1/cm: of protons at rest, and at 2200 m/s


def make(path, *arguments):
    return subprocess.run([ROOT / "scripts" / "make-moderator.py", path, *arguments],
                          capture_output=True, encoding="utf-8")


def block(path, key):
    """The lines of a block, as words."""
    text = path.read_text().partition(f"{key}_BEGIN\n")[2].partition(f"{key}_END")[0]
    return [line.split() for line in text.splitlines()]


def values(path, key):
    return np.array([float(line[-1]) for line in block(path, key)])


@pytest.fixture(scope="module", params=[40, 120, 400])
def library(request, shared_program):
    if request.param == 120:
        return SHIPPED
    path = shared_program.directory / f"{request.param}.xs"
    assert make(path, "--groups", str(request.param)).returncode == 0
    return path


@pytest.fixture(scope="module")
def infinite_medium(library, shared_program):
    """A run with a unit source in group 1."""
    return shared_program.run(dict(dimension=1, x_cells=1, polar_angles=2, source=1, probes=0,
                                   materials={"m": dict(file=library)}, material="m",
                                   fields=False, **mirrors(FACES[:2])))


@pytest.fixture(scope="module")
def spectrum(library, infinite_medium):
    """The middle energy of each group, and its flux per unit lethargy."""
    edges = values(library, "GROUP_STRUCTURE")
    return (np.sqrt(edges[:-1] * edges[1:]),
            infinite_medium["group_probes"][0] / np.log(edges[:-1] / edges[1:]))


def test_the_script_reproduces_the_shipped_library(tmp_path):
    path = tmp_path / "moderator.xs"
    result = make(path)
    assert (result.returncode, result.stderr) == (0, "")
    for key in "GROUP_STRUCTURE", "VELOCITY", "SIGMA_T", "SIGMA_A", "TRANSFER_MOMENTS":
        assert [line[:-1] for line in block(path, key)] == [
            line[:-1] for line in block(SHIPPED, key)] != []
        assert values(path, key) == pytest.approx(values(SHIPPED, key), rel=1e-3)


@pytest.mark.parametrize("name, groups, words", [("m.xs", "1", "from 2 to 1000"),
                                                 ("m.xs", "1001", "from 2 to 1000"),
                                                 ("missing/m.xs", "2", "Cannot write")])
def test_the_script_refuses_bad_arguments(tmp_path, name, groups, words):
    result = make(tmp_path / name, "--groups", groups)
    assert result.returncode != 0 and words in result.stderr
    assert not (tmp_path / name).exists()


def test_the_printed_numbers_conserve_particles_exactly(library):
    removal = [Decimal(value) for _, value in block(library, "SIGMA_A")]
    for _, _, group, _, value in block(library, "TRANSFER_MOMENTS"):
        removal[int(group)] += Decimal(value)
    assert removal == [Decimal(value) for _, value in block(library, "SIGMA_T")]


def test_the_library_is_read_without_a_warning(infinite_medium):
    assert infinite_medium["warnings"] == []


def test_the_flux_of_slowing_down_is_flat_in_lethargy(spectrum):
    """It is S / (xi Sigma_s), and a collision with a proton gains the mean lethargy xi = 1."""
    energy, flux = spectrum
    assert flux[(energy > 3) & (energy < 2000)] == pytest.approx(1 / SIGMA_S, rel=0.03)


def test_the_thermal_peak_is_near_the_maxwellians(spectrum):
    """Per unit lethargy a Maxwellian flux goes as x^2 exp(-x) with x = E / kT, so it peaks at 2.

    With 1/v absorption, it takes up the source at a total flux of 2 S / (sqrt(pi) Sigma_a).
    """
    energy, flux = spectrum
    top = np.argmax(np.where(energy < 1, flux, 0))
    near = slice(top - 1, top + 2)
    parabola = np.polyfit(np.log(energy[near] / KT), flux[near], 2)
    log_x = -parabola[1] / (2 * parabola[0])
    assert np.exp(log_x) == pytest.approx(2, rel=0.05)
    assert np.polyval(parabola, log_x) == pytest.approx(
        4 * np.exp(-2) * 2 / (np.sqrt(np.pi) * SIGMA_A), rel=0.05)


def test_a_neutron_lives_as_long_as_the_absorption_says(library, infinite_medium):
    """With 1/v absorption the mean life is 1 / (v Sigma_a), whatever the spectrum."""
    density = np.sum(infinite_medium["group_probes"][0] / values(library, "VELOCITY"))
    assert density == pytest.approx(1 / (2.2e5 * SIGMA_A), rel=1e-3)
