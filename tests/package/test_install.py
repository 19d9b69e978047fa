"""What is installed, or packed for Debian, works on its own."""
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

BUILD = os.environ.get("RANKSWEEP_BUILD", Path(__file__).parents[2] / "build")


def run(*command, **options):
    return subprocess.run([str(word) for word in command], check=True, text=True,
                          stdout=subprocess.PIPE, timeout=900, **options).stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation that was then moved."""
    folder = tmp_path_factory.mktemp("install")
    run("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def test_the_program_solves_a_shipped_problem_and_plots_it(prefix, tmp_path):
    program = prefix / "bin/ranksweep"
    assert f"=> {prefix}/" in run("ldd", program)
    run(program, prefix / "share/ranksweep/prm/benchmarks/reed.prm", cwd=tmp_path)
    summary = json.loads((tmp_path / "output/summary.json").read_text())
    assert summary["probes"][2] == pytest.approx(1.10510910806, rel=1e-5)  # Warsa (2002)

    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    run(prefix / "bin/ranksweep-plot", "output", cwd=tmp_path, env=environment)
    assert list(tmp_path.rglob("*.png"))


def test_only_public_headers_are_installed(prefix):
    headers = list((prefix / "include").rglob("*.h"))
    assert headers
    assert not [header for header in headers if "internal/" in header.read_text()]


def test_step_1_builds_in_an_empty_folder(prefix, tmp_path):
    step = Path(shutil.copytree(prefix / "share/ranksweep/examples/step-1", tmp_path / "step"))
    run("cmake", "-S", step, "-B", step / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", step / "build")
    assert "0.94657" in run(step / "build/step-1", cwd=tmp_path)


@pytest.mark.slow
def test_the_debian_package_names_its_dependencies(tmp_path):
    run("cpack", "--config", Path(BUILD) / "CPackConfig.cmake", "-B", tmp_path, cwd=tmp_path)
    (package,) = tmp_path.glob("ranksweep_*.deb")
    dependencies = run("dpkg-deb", "--field", package, "Depends")
    for name in ("libdeal.ii-dev", "libhwy", "liblapacke", "python3-h5py"):
        assert name in dependencies
    assert "./usr/bin/ranksweep\n" in run("dpkg-deb", "--contents", package)
