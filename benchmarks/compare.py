#!/usr/bin/python3
"""Runs this build and another in turns, and prints how many times faster this one is.

The other build is usually that of an earlier commit, made outside the repository."""
import argparse
from collections.abc import Callable
from pathlib import Path

from cases import (AUTOMATIC, MANY_DIRECTIONS, MILLION_CELLS, QUARTER_MILLION_CELLS, ROOT,
                   SECOND_DEGREE, Case, Runner, Summary, total, transport)

CASES: dict[str, Case] = {"pin-cell-1000": MILLION_CELLS, "scatterer-3d-64": QUARTER_MILLION_CELLS,
                          "scatterer-3d-degree-2": SECOND_DEGREE, **MANY_DIRECTIONS}

MEASURES: dict[str, Callable[[Summary], float]] = {
    "set-up": lambda run: float(run["seconds"]["setup"]),
    "a sweep": lambda run: transport(run) / float(run["sweeps"]),
    "solve": lambda run: transport(run) + float(run["seconds"]["acceleration"]),
    "output": lambda run: float(run["seconds"]["output"]),
    "whole run": total,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the build folder to compare with")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--method", default=AUTOMATIC)
    parser.add_argument("--rounds", type=int, default=3, help="the fastest of them counts")
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    arguments = parser.parse_args()

    runners = Runner(arguments.other), Runner(arguments.build)
    for name in arguments.only:
        others, ours = zip(*([runner.run(CASES[name], arguments.method) for runner in runners]
                             for _ in range(arguments.rounds)))
        print(f"{name}: {others[0]['iterations']} iterations there, {ours[0]['iterations']} here")
        for label, measure in MEASURES.items():
            there, here = (min(map(measure, runs)) for runs in (others, ours))
            print(f"  {label:10} {there:9.3g} s there {here:9.3g} s here {there / here:7.2f}",
                  flush=True)


if __name__ == "__main__":
    main()
