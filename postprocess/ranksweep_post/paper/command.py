"""The command ranksweep-paper: run the studies, and write their tables and figures."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from . import published, report
from .installation import find_program
from .runner import Runner
from .studies import all_studies


def main(arguments: Sequence[str]) -> None:
    options = _parse(arguments)
    folder = options.output or Path("output", "paper-quick" if options.quick else "paper")
    studies = all_studies(options.quick)
    chosen = [study for study in studies if not options.only or study.name in options.only]
    program = find_program(options.program)
    runner = Runner(program, folder / "runs", options.jobs,
                    [case for study in chosen for case in study.cases()])

    print(f"{runner.n_runs} runs of {program}, {runner.n_finished} already finished", flush=True)
    for study in chosen:
        runner.run(study.cases())
        print(f"Wrote {report.write_study(study, runner.result, folder)}", flush=True)
    print(f"Wrote {report.write_index(studies, folder)}")


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="ranksweep-paper",
        description=f"Rerun the studies of {published.CREDIT}, and write tables and figures. "
                    "If stopped, the same command picks up at the first unfinished run.")
    names = [study.name for study in all_studies(quick=False)]
    parser.add_argument("-o", "--output", type=Path, metavar="DIR",
                        help="where everything goes (default: output/paper or output/paper-quick)")
    parser.add_argument("--quick", action="store_true",
                        help="fewer and smaller cases, to try the command in seconds")
    parser.add_argument("--only", nargs="+", action="extend", choices=names, metavar="STUDY",
                        help=f"run only these, out of: {', '.join(names)}")
    parser.add_argument("--jobs", type=int, default=1, metavar="N",
                        help="runs at a time, each on one thread (default: 1; more disturb the "
                             "timings)")
    parser.add_argument("--program", metavar="PATH",
                        help="the solver (default: $RANKSWEEP, ranksweep beside this command, "
                             "build/ranksweep, then ranksweep on the PATH)")
    options = parser.parse_args(arguments)
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    return options
