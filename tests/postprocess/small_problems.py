"""Small problems with no symmetry, so that a swapped axis shows, and ways to run the commands."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TIMEOUT = 1200

# Inside cells, where the flux has one value.
PROBES = [(0.13, 0.41, 0.77), (1.7, -0.2, 0.1), (-0.6, 0.9, 1.3)]

# Refines round the first probe, and across the edge of the shield.
REFINED = "Mesh/Refinement/Levels=(abs(x - 0.1) < 0.3 && y > 0.25) ? 2 : (x > 0.5 && y < 0)"
REFINED_SLAB = "Mesh/Refinement/Levels=3 * (abs(x - 0.1) < 0.3)"


def program():
    return Path(os.environ.get("RANKSWEEP", ROOT / "build" / "ranksweep")).resolve()


def probes(dimension):
    return [point[:dimension] for point in PROBES]


def problem_text(dimension):
    def coordinates(point):
        return ", ".join(map(str, point))

    first, second, _ = map(coordinates, probes(dimension))
    source = " + ".join(["(x - 0.2)^2", "2 * (y - 0.4)^2", "(z - 0.6)^2"][:dimension])
    return f"""
        set Dimension = {dimension}
        subsection Mesh
          set X planes = -1, 0.5, 2
          set X cells  = 5, 3
          set Y planes = -0.5, 1
          set Y cells  = 6
          set Z planes = 0, 1.5
          set Z cells  = 4
        end
        subsection Discretization
          set Azimuthal angles = 8
          set Polar angles     = 4
        end
        subsection Medium
          set Scattering = 2
          set Absorption = 0.5
          set Source     = exp(-3 * ({source}))
          subsection Region shield
            set Where      = x > 1
            set Absorption = 3
          end
        end
        subsection Solver
          set Method    = full rank
          set Tolerance = 1e-9
        end
        subsection Output
          set Probes       = {"; ".join(map(coordinates, probes(dimension)))}
          set Lines        = {first} : {second} : 11
          set Angular flux = true
        end
    """


def solve(folder, dimension, *settings, ranks=1):
    """Solve the problem into folder/output, and return that path."""
    parameters = folder / "problem.prm"
    parameters.write_text(problem_text(dimension))
    mpi = [os.environ.get("MPIEXEC", "mpiexec"), "--allow-run-as-root", "--oversubscribe",
           "--bind-to", "none", "-n", str(ranks)] if ranks > 1 else []
    run = subprocess.run([*mpi, program(), parameters, "-j", "1", "-o", folder / "output",
                          *(word for setting in settings for word in ("--set", setting))],
                         capture_output=True, text=True, timeout=TIMEOUT)
    assert run.returncode == 0, run.stdout + run.stderr
    return folder / "output"


def solve_curved(folder, geometry, dimension, *settings, ranks=1):
    """A result on 0 <= r <= 2."""
    return solve(folder, dimension, f"Geometry={geometry}", "Mesh/X planes=0, 0.5, 2",
                 "Output/Probes=", *settings, ranks=ranks)


def command(name, *arguments, status=0, folder=ROOT / "postprocess", **options):
    """Run a launcher as a user would, and check its exit status."""
    run = subprocess.run([sys.executable, folder / f"ranksweep-{name}", *map(str, arguments)],
                         capture_output=True, text=True, timeout=TIMEOUT, **options)
    assert run.returncode == status, run.stdout + run.stderr
    assert "Traceback" not in run.stderr
    return run
