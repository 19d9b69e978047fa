"""Small problems with no symmetry to hide a mistake: graded meshes of odd sizes, varying media,
a void, mirrors and inflow. The direct solver handles each in well under a second."""

from functools import cache

from direct_solver import DirectSolution

IRREGULAR = {
    "1D": dict(dimension=1, degree=3, x_planes="0, 1, 1.5, 4", x_cells="4, 2, 5", polar_angles=32,
               scattering="3 + sin(2 * x)", absorption="0.1 * x", source="exp(-x)",
               regions={"gap": dict(where="x > 1 && x < 1.5", scattering=0, absorption=0)},
               x_lower="reflecting", x_upper=0.5),
    "2D": dict(dimension=2, x_planes="-1, 0, 2", x_cells="4, 3", y_planes="0, 0.4, 1.5",
               y_cells="2, 3", azimuthal_angles=20, polar_angles=6,
               scattering="4 + 3 * x * y^2 / 2", absorption=0.2, source="exp(-3 * (x^2 + y))",
               regions={"gap": dict(where="x > 0 && y < 0.4", scattering=0, absorption=0),
                        "block": dict(where="x < -0.5 && y > 0.8", absorption=30, source=0)},
               y_lower="reflecting", x_upper="1 + sin(3 * y)"),
    "3D": dict(dimension=3, x_planes="0, 1, 3", x_cells="2, 1", y_planes="-1, 1", y_cells=3,
               z_planes="0, 0.5, 2", z_cells="1, 1", azimuthal_angles=12, polar_angles=4,
               scattering="2 + x * z", absorption="0.3 + 0.2 * y", source="exp(-x - y^2 - z)",
               regions={"gap": dict(where="x > 1 && y > 0.4", scattering=0, absorption=0)},
               z_upper="reflecting", y_lower="x + z^2"),
}

# Levels that put hanging nodes inside each of them, on its mirror and on its inflow.
LEVELS = {
    "1D": "2 * (x < 0.25) + 3 * (x > 1.5 && x < 2)",
    "2D": "2 * (x > -0.25 && x < 0 && y < 0.2) + (x > 4 / 3 && y > 0.4)",
    "3D": "(x < 0.5 && y < -1 / 3 && z > 0.5) + (x < 0.25 && y < -2 / 3 && z > 1.25)"
          " + (x > 1 && y > 1 / 3 && z < 0.5)",
}

# What turns any of them into a transient, for three steps of backward Euler.
TRANSIENT = dict(end_time=0.9, steps=3, scheme="backward euler", speed=2,
                 initial_flux="exp(-x^2)", source="(1 + sin(3 * t)) * exp(-x)", x_upper="t^2")


@cache
def solution(name, transient=False):
    return DirectSolution(IRREGULAR[name] | (TRANSIENT if transient else {}))
