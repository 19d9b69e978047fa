"""Write the page, the CSV tables and the figures of a study."""

from collections.abc import Callable, Sequence
from pathlib import Path

from .. import charts
from ..result import Result
from . import published, tables
from .cases import Case
from .measures import measure, summarise
from .studies import Study


def write_study(study: Study, result_of: Callable[[Case], Result], folder: Path) -> Path:
    """Returns the path of the study's page."""
    rows = [tables.Row(labels, measure(result_of(case), result_of(case.full_rank())),
                       published.ROWS.get(case, {}), published.INDEPENDENT_RANKS.get(case))
            for labels, case in study.rows.items()]
    tables.write_csv(folder / f"{study.name}.csv", study.varied, rows)
    parts = [f"# {study.title}", f"Published values are from {published.CREDIT}.", tables.LEGEND,
             tables.markdown(study.varied, rows)]

    if study.statistics:
        theirs = published.STATISTICS.get(next(iter(study.rows.values())), {})
        summary = [tables.Row((name,), ours, theirs.get(name, {}))
                   for name, ours in summarise([row.ours for row in rows]).items()]
        tables.write_csv(folder / f"{study.name}-statistics.csv", ["Statistic"], summary)
        parts += [f"## Over the {len(rows)} runs", tables.markdown(["Statistic"], summary)]

    for picture in study.pictures:
        results = {label: result_of(case) for label, case in picture.cases.items()}
        charts.save(picture.draw(picture.title, results), folder / f"{picture.name}.png")
        parts.append(f"![{picture.title}]({picture.name}.png)")

    page = folder / f"{study.name}.md"
    page.write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    return page


def write_index(studies: Sequence[Study], folder: Path) -> Path:
    """List the studies that have a page in the folder. Returns the path of the list."""
    links = [f"- [{study.title}]({study.name}.md)\n" for study in studies
             if (folder / f"{study.name}.md").is_file()]
    index = folder / "index.md"
    index.write_text(f"# The studies of {published.CREDIT}\n\n{''.join(links)}", encoding="utf-8")
    return index
