"""What is installed, or packed for Debian, works on its own."""
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BUILD = os.environ.get("RANKSWEEP_BUILD", ROOT / "build")

# An infinite medium with upscatter: 0.5 φ_1 - 0.1 φ_2 = 1.3 and 0.5 φ_2 - 0.3 φ_1 = 0.1.
TWO_GROUP_FLUX = pytest.approx([3, 2], rel=1e-5)

TWO_GROUP_FILE = """
set Dimension = 1
subsection Mesh
  set X cells = 4
end
subsection Material mixture
  set Total             = 1, 2
  set Scattering matrix = 0.5, 0.3; 0.1, 1.5
end
subsection Medium
  set Material        = mixture
  set Source          = 1
  set Source spectrum = 1.3, 0.1
end
subsection Boundary
  set X lower = reflecting
  set X upper = reflecting
end
subsection Output
  set Probes = 0.3
end
"""

TWO_GROUP_PROGRAM = r"""
#include <ranksweep/ranksweep.h>

#include <deal.II/base/mpi.h>

#include <iomanip>
#include <iostream>
#include <memory>

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);

  const auto mixture = std::make_shared<ranksweep::CrossSections>();
  mixture->name = "mixture";
  mixture->total = {1., 2.};
  mixture->scattering.resize(1);
  mixture->scattering[0].push_back(ranksweep::Spectrum{0.5, 0.3});
  mixture->scattering[0].push_back(ranksweep::Spectrum{0.1, 1.5});

  ranksweep::Problem<2> problem;
  problem.mesh.fill({{-1., 1.}, {4}});
  problem.medium.scattering = nullptr;
  problem.medium.cross_sections = mixture;
  problem.medium.source = ranksweep::constant<2>(1.);
  problem.medium.source_spectrum = {1.3, 0.1};
  for (auto &face : problem.boundary)
    face.reflecting = true;

  const ranksweep::Solution<2> solution = ranksweep::solve(problem);
  for (const double flux : solution.spectrum(dealii::Point<2>(0.3, 0.1)))
    std::cout << std::setprecision(12) << flux << '\n';
  return solution.converged() ? 0 : 1;
}
"""

TWO_GROUP_PROJECT = """
cmake_minimum_required(VERSION 3.21)
project(two-groups LANGUAGES C CXX)
find_package(ranksweep REQUIRED)
add_executable(two-groups two-groups.cc)
target_link_libraries(two-groups PRIVATE ranksweep::ranksweep)
"""


def run(*command, **options):
    return subprocess.run([str(word) for word in command], check=True, text=True,
                          stdout=subprocess.PIPE, timeout=900, **options).stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation that was then moved."""
    folder = tmp_path_factory.mktemp("install")
    run("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    run("cpack", "--config", Path(BUILD) / "CPackConfig.cmake", "-B", folder, cwd=folder)
    (file,) = folder.glob("ranksweep_*.deb")
    return file


@pytest.fixture(scope="module")
def unpacked(package):
    """The prefix of the Debian package, unpacked so that the system stays as it is."""
    run("dpkg-deb", "--extract", package, package.parent / "root")
    return package.parent / "root/usr"


@pytest.fixture(params=["prefix", pytest.param("unpacked", marks=pytest.mark.slow)])
def installation(request):
    return request.getfixturevalue(request.param)


def test_the_program_solves_two_groups(installation, tmp_path):
    program = installation / "bin/ranksweep"
    assert f"=> {installation}/" in run("ldd", program)
    (tmp_path / "two-groups.prm").write_text(TWO_GROUP_FILE)
    run(program, "two-groups.prm", cwd=tmp_path)
    summary = json.loads((tmp_path / "output/summary.json").read_text())
    assert summary["group_probes"][0] == TWO_GROUP_FLUX


def test_the_program_solves_a_shipped_problem_with_a_table(installation, tmp_path):
    problem = installation / "share/ranksweep/prm/examples/marshak-table.prm"
    run(installation / "bin/ranksweep", problem,
        "--set", "Time/Output times=", "--set", "Time/End time=0.01", cwd=tmp_path)
    summary = json.loads((tmp_path / "output/summary.json").read_text())
    assert summary["converged"] and summary["energy"]["imbalance"] == pytest.approx(0, abs=1e-6)
    assert summary["input_files"][0]["path"].startswith(str(installation))


def test_a_cmake_project_solves_two_groups(installation, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(TWO_GROUP_PROJECT)
    (tmp_path / "two-groups.cc").write_text(TWO_GROUP_PROGRAM)
    build = tmp_path / "build"
    run("cmake", "-S", tmp_path, "-B", build, f"-DCMAKE_PREFIX_PATH={installation}")
    run("cmake", "--build", build)
    assert f"=> {installation}/" in run("ldd", build / "two-groups")
    assert list(map(float, run(build / "two-groups", cwd=tmp_path).split())) == TWO_GROUP_FLUX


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


@pytest.mark.skipif(not shutil.which("doxygen"), reason="Doxygen is not installed")
def test_every_public_name_is_documented(tmp_path):
    """The reference lists the internals with or without a comment, so it cannot check this."""
    run("doxygen", "-", cwd=ROOT, input=f"""
        @INCLUDE         = docs/Doxyfile
        EXCLUDE          = include/ranksweep/internal
        EXCLUDE_SYMBOLS  = internal
        EXTRACT_ALL      = NO
        EXTRACT_PRIVATE  = NO
        OUTPUT_DIRECTORY = "{tmp_path}"
    """)


def test_step_1_builds_in_an_empty_folder(prefix, tmp_path):
    step = Path(shutil.copytree(prefix / "share/ranksweep/examples/step-1", tmp_path / "step"))
    run("cmake", "-S", step, "-B", step / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", step / "build")
    assert "0.94657" in run(step / "build/step-1", cwd=tmp_path)


@pytest.mark.slow
def test_the_debian_package_names_its_dependencies(package):
    dependencies = run("dpkg-deb", "--field", package, "Depends")
    for name in ("libdeal.ii-dev", "libhwy", "liblapacke", "python3-h5py"):
        assert name in dependencies
    assert "./usr/bin/ranksweep\n" in run("dpkg-deb", "--contents", package)
