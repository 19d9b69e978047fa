"""The total error against the time of the solve, as the directions grow on a fixed mesh."""
from cases import FULL, ROOT, SKETCHED, Runner, Table, solving
from equal_error import HEADER, PROBLEMS, Measurement, Rule, measure, row

(PROBLEM,) = (problem._replace(methods=(SKETCHED,)) for problem in PROBLEMS
              if problem.name == "Thick")
RULES = Rule(8, 2), Rule(8, 4), Rule(16, 6), Rule(32, 16), Rule(128, 64)


def draw(points: list[Measurement]) -> None:
    from matplotlib.figure import Figure  # type: ignore[import]
    figure = Figure(figsize=(6.5, 3.8), layout="constrained")
    axes = figure.subplots()
    # The labels of the two curves go to opposite sides, as the curves cross.
    for method, marker, offset in ((FULL, "o", (-10, -13)), (SKETCHED, "s", (12, 6))):
        own = [point for point in points if point.method == method]
        places = [(solving(point.run), point.total_error) for point in own]
        (line,) = axes.semilogy(*zip(*places), marker=marker, label=method)
        for point, place in zip(own, places):
            axes.annotate(point.run["directions"], place, xytext=offset, ha="center",
                          textcoords="offset points", color=line.get_color())
    axes.margins(0.12)
    axes.set(title="The thick problem, with 8 to 4096 directions", xlabel="Solve, s",
             ylabel="Total error of φ", xlim=(0, None))
    axes.grid(alpha=0.3, which="both")
    axes.legend()
    figure.savefig(ROOT / "docs/figures/error-against-cost.png", dpi=90)


def costs(runner: Runner) -> Table:
    points = [point for rule in RULES for point in measure(runner, PROBLEM, rule)]
    draw(points)
    yield HEADER
    yield from (row(PROBLEM, point) for point in points)
