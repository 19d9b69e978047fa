"""The command ranksweep-plot: figures of everything in an output folder."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure  # type: ignore[import]

from . import (accuracy_charts, charts, direction_charts, figure_folder, group_charts, plane_charts,
               sensitivity_charts, tally_charts, thermal_charts, view)
from .angular_flux import AngularFlux
from .field import Field
from .refined_field import RefinedField
from .result import Result

_MEDIUM = {"scattering": "scattering σs", "absorption": "absorption σa", "source": "source"}
_TEMPERATURES = {"temperature": "temperature of the matter",
                 "radiation_temperature": "temperature of the radiation"}
_MAXIMUM_CURVES = 6

# A label and a field, by the name of the quantity.
_Labelled = dict[str, tuple[str, Field]]


def main(arguments: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(
        prog="ranksweep-plot", description="Plot an output folder of ranksweep.")
    parser.add_argument("folder", type=Path, help="the output folder of a run")
    parser.add_argument("-o", "--output", type=Path, metavar="DIR",
                        help="where the figures go (default: FOLDER/plots)")
    view.add_options(parser)
    parser.add_argument("--direction", type=float, nargs=3, metavar=("X", "Y", "Z"),
                        help="also plot the angular flux of the direction nearest to this vector; "
                             "in a cylinder its components are radial, axial and azimuthal")
    parser.add_argument("--group", type=int, metavar="G",
                        help="plot the flux and the importance of this energy group, from 1 "
                             "(default: the sum)")
    parser.add_argument("--format", choices=("png", "pdf", "svg"), default="png")
    options = parser.parse_args(arguments)

    result = Result(options.folder)
    figures = dict(_field_figures(result, options)) | dict(_table_figures(result, options.scale))
    for topic in group_charts, direction_charts, tally_charts, plane_charts:
        figures |= dict(topic.figures(result, options.scale))
    figures |= dict(sensitivity_charts.figures(result)) | dict(accuracy_charts.figures(result))
    folder = options.output or result.folder / "plots"
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        path = folder / f"{name}.{options.format}"
        charts.save(figure, path)
        figure_folder.record(path, result)
        print(path)
    figure_folder.remove_stale(folder, result)
    if not options.output:
        # The pictures of ranksweep-render lie there.
        figure_folder.remove_stale(result.folder, result)


def _field_figures(result: Result, options: argparse.Namespace) -> Iterator[tuple[str, Figure]]:
    if options.direction:
        flux = AngularFlux(result.folder, result.group_of_flux_file(options.group))
        index = flux.nearest(options.direction)
        psi = flux.psi(index)
        vector = ", ".join(f"Ω{name} = {component:.3f}"
                           for name, component in zip(result.axis_names, flux.directions[index]))
        yield "angular-flux", _fields(f"{result.caption()}\ndirection {index}: {vector}",
                                      {"angular_flux": ("angular flux ψ", psi)},
                                      options.through or psi.peak(), options.scale,
                                      result.axis_names)
    if not result.times():
        return
    fields = result.fields(options.time)
    caption = result.caption(options.time)
    phi = fields[result.flux_name(options.group)]
    point = options.through or phi.peak()

    def draw(title: str, labels: dict[str, str], scale: str = options.scale) -> Figure:
        return _fields(title, {name: (label, fields[name]) for name, label in labels.items()},
                       point, scale, result.axis_names)

    label = "scalar flux φ" + (f" of group {options.group}" if options.group else "")
    yield "scalar-flux", draw(caption, {result.flux_name(options.group): label})
    if "fission_power" in fields:
        yield "fission-power", draw(caption, {"fission_power": "fission power"})
    if "temperature" in fields and result.dimension == 1:
        yield "temperatures", thermal_charts.wave(result, options.scale)
    elif "temperature" in fields:
        yield "temperatures", draw(caption, _TEMPERATURES)
    title = "The medium" + (", with the groups weighted by the local flux"
                            if result.summary.get("groups", 1) > 1 else "")
    yield "medium", draw(title, _MEDIUM)
    if isinstance(phi, RefinedField) or ("accuracy" in result.summary and result.dimension > 1):
        yield "mesh", _mesh(caption, fields["scalar_flux"], point, result.axis_names)
    if "full_rank_difference" in fields:
        yield "difference", draw(caption, {"full_rank_difference": "φ − full-rank φ"}, "linear")
    if result.dimension == 1 and len(result.times()) > 1:
        yield "evolution", _evolution(result, options.scale)
    if "importance" in result.summary:
        # Only the last frame has these.
        last = fields if options.time is None else result.fields()
        yield from _adjoint_figures(result, last, point, options)


def _adjoint_figures(result: Result, fields: dict[str, Field], point: Sequence[float],
                     options: argparse.Namespace) -> Iterator[tuple[str, Figure]]:
    goal = result.summary["importance"]["result"]
    of_group = result.flux_name(options.group).replace("scalar_flux", "importance")
    group = f" of group {options.group}" if options.group else ""
    for label, name, meaning in (
            ("importance", of_group, f"the importance{group} for {goal}"),
            ("sensitivity", "sensitivity", f"d ln({goal}) / d ln(local density), per unit volume")):
        if name in fields:
            yield label, _fields(f"{result.caption()}\n{meaning}", {name: (label, fields[name])},
                                 point, options.scale, result.axis_names)


def _table_figures(result: Result, scale: str) -> Iterator[tuple[str, Figure]]:
    yield "convergence", _convergence(result)
    for number, line in enumerate(result.lines(), start=1):
        figure, panels = charts.new_figure(result.caption(), 1, 2 if "temperature" in line else 1)
        charts.draw_line(panels[0], line, result.summary["method"], result.axis_names)
        charts.scale_ordinate(panels[0], scale)
        if "temperature" in line:
            thermal_charts.draw_line(panels[1], line, result.axis_names)
        yield f"line-{number}", figure
    if charts.singular_values(result):
        figure, (axes,) = charts.new_figure(result.caption(), 1, 1)
        charts.draw_singular_values(axes, result)
        yield "singular-values", figure
    if result.steps():
        yield "steps", _steps(result)
    if "energy" in result.summary:
        yield "energy", thermal_charts.energy(result)


def _fields(title: str, fields: _Labelled, point: Sequence[float], choice: str,
            names: str) -> Figure:
    """A panel for each field: a curve in 1D, a map in 2D. In 3D, a row of cuts through a point."""
    if any(field.dimension == 3 for _, field in fields.values()):
        return _cuts(title, fields, point, choice)
    figure, panels = charts.new_figure(title, 1, len(fields))
    for axes, (name, (label, field)) in zip(panels, fields.items()):
        scale = view.common_scale([field], choice, name)
        if field.dimension == 1:
            charts.draw_curve(axes, field, label, names)
            charts.set_ordinate(axes, scale)
            axes.set_ylabel(label)
        else:
            charts.draw_map(axes, field, label, scale, names)
    return figure


def _cuts(title: str, fields: _Labelled, point: Sequence[float], choice: str) -> Figure:
    figure, panels = charts.new_figure(title, len(fields), 3)
    for row, (quantity, (label, field)) in enumerate(fields.items()):
        cuts = [field.cut(axis, point[axis]) for axis in range(3)]
        scale = view.common_scale(cuts, choice, quantity)
        for axis, name in enumerate(charts.AXIS_NAMES):
            charts.draw_map(panels[3 * row + axis], cuts[axis],
                            f"{label} at {name} = {point[axis]:.3g}", scale,
                            charts.AXIS_NAMES.replace(name, ""))
    return figure


def _mesh(title: str, field: Field, point: Sequence[float], names: str) -> Figure:
    """The cells of a 2D field, or of three cuts through a point."""
    lower, upper = field.cells()[0].corners()
    widths = view.Scale(float(np.min(upper - lower)), float(np.max(upper - lower)), True)
    figure, panels = charts.new_figure(title, 1, 1 if field.dimension == 2 else 3)
    if field.dimension == 2:
        charts.draw_cells(panels[0], field, "cells", widths, names)
        return figure
    for axis, name in enumerate(charts.AXIS_NAMES):
        charts.draw_cells(panels[axis], field.cut(axis, point[axis]),
                          f"cells at {name} = {point[axis]:.3g}", widths,
                          charts.AXIS_NAMES.replace(name, ""))
    return figure


def _evolution(result: Result, scale: str) -> Figure:
    """The scalar flux in 1D at a few times from the first to the last."""
    figure, (axes,) = charts.new_figure(result.caption(), 1, 1)
    times = result.times()
    for frame in np.linspace(0, len(times) - 1, min(len(times), _MAXIMUM_CURVES)):
        time = times[round(frame)]
        charts.draw_curve(axes, result.fields(time)["scalar_flux"], f"t = {time:g}",
                          result.axis_names)
    charts.scale_ordinate(axes, scale)
    axes.set_ylabel("scalar flux φ")
    axes.legend(fontsize=8)
    return figure


def _convergence(result: Result) -> Figure:
    """The outer iterations; those of the last solve if there are time steps or cycles."""
    table = result.iterations()
    first = max(np.flatnonzero(table["iteration"] == 1), default=0)
    last = {name: column[first:] for name, column in table.items()}
    low_rank = "low_rank" in result.summary
    figure, panels = charts.new_figure(result.caption(), 1, 2 if low_rank else 1)
    if "comparison" in result.summary:
        charts.draw_full_rank_changes(panels[0], result)
    charts.draw_history(panels[0], last["change"], "change")
    charts.draw_history(panels[0], last["estimated_error"], "estimated error")
    title = "Convergence of the last solve" if "time" in result.summary else "Convergence"
    charts.finish_log_panel(panels[0], title, "")
    if low_rank:
        charts.draw_history(panels[1], last["samples"], "sampled directions")
        charts.draw_history(panels[1], last["rank"], "rank")
        panels[1].set_title("Sampling")
        panels[1].legend(fontsize=8)
    return figure


def _steps(result: Result) -> Figure:
    table = result.steps()
    groups = {
        "Content": ["content"],
        "Loss rates": ["absorption", "outflow"],
        "Work": ["iterations", "rank"] if "low_rank" in result.summary else ["iterations"],
        "Scalar flux at the probes": [name for name in table if name.startswith("probe_")],
    }
    figure, panels = charts.new_figure(result.caption(), 2, 2)
    for axes, (title, names) in zip(panels, groups.items()):
        if not names:
            axes.remove()
            continue
        for name in names:
            axes.plot(table["time"], table[name], marker=".", label=name.replace("_", " "))
        axes.set(title=title, xlabel="time")
        axes.update_datalim([(table["time"][0], 0)])
        axes.legend(fontsize=8, ncols=1 + len(names) // 8)
    return figure
