"""The kinds of figure in the paper. Each takes a title and labelled low-rank results."""

from collections.abc import Mapping

from matplotlib.axes import Axes  # type: ignore[import]
from matplotlib.figure import Figure  # type: ignore[import]

from .. import charts, view
from ..result import Result


def profiles(title: str, results: Mapping[str, Result]) -> Figure:
    """Both solutions along the problem's first line, a panel for each result."""
    figure, panels = _panel_for_each(title, results)
    for axes, (label, result) in zip(panels, results.items()):
        charts.draw_line(axes, result.lines()[0], "low rank")
        axes.set_title(label)
    return figure


def singular_values(title: str, results: Mapping[str, Result]) -> Figure:
    """The spectra of both solutions, a panel for each result."""
    figure, panels = _panel_for_each(title, results)
    for axes, (label, result) in zip(panels, results.items()):
        charts.draw_singular_values(axes, result, label)
    return figure


def maps(title: str, results: Mapping[str, Result]) -> Figure:
    """The medium and both solutions on logarithmic scales, a row for each result."""
    figure, panels = charts.new_figure(title, len(results), 3)
    for row, result in enumerate(results.values()):
        medium, left, right = panels[3 * row:3 * row + 3]
        fields = result.fields()
        total = fields["scattering"] + fields["absorption"]
        charts.draw_map(medium, total, "total cross section σt", view.common_scale([total], "log"))
        low_rank = fields["scalar_flux"]
        full_rank = low_rank - fields["full_rank_difference"]
        scale = view.common_scale([full_rank, low_rank], "log")
        charts.draw_map(left, full_rank, "φ, full rank", scale)
        charts.draw_map(right, low_rank, f"φ, rank {result.summary['low_rank']['rank']}", scale)
    return figure


def histories(title: str, results: Mapping[str, Result]) -> Figure:
    """Convergence, rank and oversampling by iteration, for variants of one problem."""
    figure, (convergence, rank, oversampling) = charts.new_figure(title, 1, 3)
    charts.draw_full_rank_changes(convergence, next(iter(results.values())))
    for label, result in results.items():
        table = result.iterations()
        charts.draw_history(convergence, table["change"], label)
        charts.draw_history(rank, table["rank"], label)
        charts.draw_history(oversampling, 100 * table["oversampling"], label)
    charts.finish_log_panel(convergence, "Convergence", "change in φ")
    rank.set(title="Rank", ylabel="after truncation")
    oversampling.set(title="Oversampling", ylabel="(sampled − rank) / rank, %")
    return figure


def _panel_for_each(title: str, results: Mapping[str, Result]) -> tuple[Figure, list[Axes]]:
    n_columns = min(2, len(results))
    return charts.new_figure(title, -(-len(results) // n_columns), n_columns)
