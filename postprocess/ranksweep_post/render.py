"""The command ranksweep-render: have ParaView save a picture of solution.pvd."""

import argparse
import dataclasses
import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from . import figure_folder, view
from .arrays import Indices, Reals, locate
from .errors import InputError, RunError
from .field import Field
from .result import Result

_LABELS = {"full_rank_difference": "Difference from full rank"}
_DEFAULT_DEGREES = 270


def main(arguments: Sequence[str]) -> None:
    options = _parse(arguments)
    named_file = options.solution.name == "solution.pvd"
    result = Result(options.solution.parent if named_file else options.solution)
    if result.dimension == 1:
        raise InputError(f"{result.folder} holds a 1D result. Draw it with ranksweep-plot.")
    if options.revolve and result.geometry != "cylindrical":
        raise InputError(f"{result.folder} holds a {result.geometry} result, which has no axis. "
                         "Leave out --revolve, or solve in 2D with Geometry = cylindrical.")
    fields = result.fields(options.time)
    if options.field not in fields:
        when = "" if options.time is None else f" at t = {result.nearest_time(options.time):g}"
        raise InputError(f"{result.folder} has no field {options.field}{when}. "
                         f"Choose from {', '.join(fields)}.")
    picture = options.output or result.folder / f"{options.field}.png"
    if picture.suffix.lower() != ".png":
        raise InputError(f"cannot write {picture}. Give a name that ends in .png.")

    field = fields[options.field]
    point = options.through or fields["scalar_flux"].peak()
    label = _LABELS.get(options.field, options.field.replace("_", " ").capitalize())
    if options.field.startswith("current_"):
        label = f"Current along {result.axis_names['xyz'.index(options.field[-1])]}"
    cuts = _inside(field, point) if result.dimension == 3 else None
    scale = _scale(field, point, options)
    scene = {
        "solution": str(result.folder.resolve() / "solution.pvd"),
        "picture": str(picture.resolve()),
        "time": result.nearest_time(options.time),
        "field": options.field,
        "label": label,
        "title": options.title or label,
        "caption": result.caption(options.time),
        "scale": dataclasses.asdict(scale),
        "marks": scale.signed_ticks() if scale.threshold else [],
        "cuts": cuts,
        "degree": result.summary["degree"],
        "borders": region_borders(fields["region"], cuts).tolist(),
        "size": options.size,
        "axes": "rrz" if options.revolve else result.axis_names,
        "degrees": options.revolve,
    }
    if options.revolve:
        scene |= _revolved(fields["region"], options.revolve)
    picture.parent.mkdir(parents=True, exist_ok=True)
    picture.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scene.json"
        path.write_text(json.dumps(scene), encoding="utf-8")
        output = run_pvpython(Path(__file__).with_name("scene.py"), str(path))
    if not picture.is_file():
        raise RunError(f"ParaView did not write {picture}.\n{output}")
    if not options.output:
        figure_folder.record(picture, result)
        figure_folder.remove_stale(result.folder, result)
    print(picture)


def run_pvpython(script: Path, *arguments: str, window: bool = True) -> str:
    """Run a script in ParaView's Python, and return what it printed.

    A script that needs a window gets a virtual screen if there is no real one.
    """
    pvpython = shutil.which("pvpython")
    if not pvpython:
        raise RunError("cannot find pvpython. Install python3-paraview, or put ParaView's bin "
                       "folder on the PATH.")
    command = [pvpython, "--disable-registry", str(script), *arguments]
    if window and not os.environ.get("DISPLAY") and shutil.which("xvfb-run"):
        # ParaView connects twice, and would find the server resetting after the first time.
        command = ["xvfb-run", "--auto-servernum", "--server-args=-noreset -screen 0 640x480x24",
                   *command]
    # Debian's pvpython aborts if the first python3 on the PATH is not the one beside it.
    path = os.pathsep.join([str(Path(pvpython).resolve().parent), os.environ.get("PATH", "")])
    run = subprocess.run(command, env={**os.environ, "PATH": path}, text=True, errors="replace",
                         stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if run.returncode != 0:
        hint = " Without a screen it needs the packages xvfb and xauth." if window else ""
        raise RunError(f"pvpython ended with status {run.returncode}.{hint}\n{run.stdout}")
    return run.stdout


def region_borders(region: Field, cuts: Sequence[float] | None) -> Reals:
    """The borders of the regions in the plane, or in three cuts, as [segment, end, xyz].

    ParaView's own search for edges would take every face with a hanging node for a border.
    """
    def in_plane(field: Field, axis: int, coordinate: float) -> Reals:
        boxes, modes = field.cells()
        segments = boxes.borders(np.rint(modes[:, 0, 0]).astype(np.intp))
        return np.insert(segments, axis, coordinate, axis=2)

    if cuts is None:
        return in_plane(region, 2, 0)
    return np.concatenate([in_plane(region.cut(*cut), *cut) for cut in enumerate(cuts)])


def _revolved(region: Field, degrees: float) -> dict[str, object]:
    """What the scene of a body of revolution needs. It reaches from -degrees to 0 about z."""
    angles = np.radians(np.linspace(-degrees, 0, 2 + int(degrees)))

    def turn(points: Reals, angle: Reals) -> Reals:
        r, z = points[..., :1], points[..., 1:2]
        return np.stack(np.broadcast_arrays(r * np.cos(angle), r * np.sin(angle), z), axis=-1)

    def lines(segments: Reals, on_surface: Reals) -> list[list[list[float]]]:
        """The segments in both cut faces, and the arcs that the points sweep."""
        faces = turn(segments, angles[[0, -1] if degrees < 360 else []]).swapaxes(1, 2)
        arcs = turn(on_surface, angles)
        return [*faces.reshape(-1, 2, 3).tolist(), *arcs.tolist()]

    def on_rim(points: Reals) -> Indices:
        return np.flatnonzero(np.any((points == lower) | (points == upper), axis=1))

    lower, upper = np.transpose([planes[[0, -1]] for planes in region.planes])
    corners = np.where([[0, 0], [1, 0], [1, 1], [0, 1]], upper, lower)
    borders = region_borders(region, None)[..., :2]
    borders = np.delete(borders, on_rim(borders.mean(axis=1)), axis=0)
    ends = borders.reshape(-1, 2)
    return {"sides": [_inside(region, corner) + [0] for corner in (lower, upper)],
            "borders": lines(borders, ends[on_rim(ends)]),
            "outline": lines(np.stack([corners, np.roll(corners, 1, axis=0)], axis=1), corners)}


def _scale(field: Field, point: Sequence[float], options: argparse.Namespace) -> view.Scale:
    """The colour scale for what the picture shows: the whole field in 2D, three cuts in 3D."""
    if options.range:
        lower, upper = options.range
        if options.field == "sensitivity" and lower == -upper:
            return view.Scale(lower, upper, False, diverging=True)
        choice = view.choice_for(options.field, options.scale)
        logarithmic = lower > 0 and view.choose_scale(lower, upper, choice).logarithmic
        return view.Scale(lower, upper, logarithmic)
    shown = [field] if field.dimension == 2 else [field.cut(*cut) for cut in enumerate(point)]
    return view.common_scale(shown, options.scale, options.field)


def _inside(field: Field, point: Sequence[float]) -> list[float]:
    """Move a point just off the faces of cells, where ParaView cuts both sides or neither."""
    moved = []
    for planes, coordinate in zip(field.planes, point):
        (cell,), (position,) = locate(planes, np.array([coordinate]))
        moved.append(planes[cell] + np.clip(position, 1e-3, 1 - 1e-3) * np.diff(planes)[cell])
    return moved


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="ranksweep-render", description="Save a picture of a 2D or 3D result with ParaView.")
    solution = parser.add_argument("solution", type=Path,
                                   help="an output folder, or its solution.pvd")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE.png",
                        help="the picture (default: FIELD.png in the output folder)")
    parser.add_argument("--field", default="scalar_flux", help="default: scalar_flux")
    parser.add_argument("--title", help="default: the name of the field")
    parser.add_argument("--size", type=int, nargs=2, default=[1000, 800],
                        metavar=("WIDTH", "HEIGHT"), help="in pixels (default: 1000 800)")
    parser.add_argument("--range", type=float, nargs=2, metavar=("LOW", "HIGH"),
                        help="of the colours (default: that of the values shown)")
    parser.add_argument("--revolve", nargs="?", const=str(_DEFAULT_DEGREES), metavar="DEGREES",
                        help="turn an R-Z result about its axis into a solid body (without an "
                             f"angle: {_DEFAULT_DEGREES})")
    view.add_options(parser)
    # A --revolve without an angle takes the path that follows it.
    solution.required = False
    options = parser.parse_args(arguments)
    if options.revolve is not None:
        word = options.revolve
        try:
            options.revolve = float(word)
        except ValueError:
            options.revolve = np.nan
            if options.solution is None:
                options.solution, options.revolve = Path(word), _DEFAULT_DEGREES
        if not 0 < options.revolve <= 360:
            parser.error(f"--revolve needs an angle above 0 and up to 360 degrees, not {word}")
    if options.solution is None:
        parser.error("give an output folder, or its solution.pvd")
    if min(options.size) < 100:
        parser.error("--size must be at least 100 pixels each way")
    if options.range and not -np.inf < options.range[0] < options.range[1] < np.inf:
        parser.error("--range needs two finite numbers, the lower first")
    if options.range and options.scale == "log" and options.range[0] <= 0:
        parser.error("--range must be positive for a log scale")
    return options
