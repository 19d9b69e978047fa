"""Find the program, call it, and understand how it ended."""

import os
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path

from .errors import InputError

# The top of the source tree, or PREFIX/share/ranksweep. After pip it is neither.
ROOT = Path(__file__).resolve().parents[2]

# The program's exit statuses.
CONVERGED, BAD_INPUT, NOT_CONVERGED = 0, 2, 3


def find_program(requested: Path | str | None, option: str) -> Path:
    """The program named by the caller or $RANKSWEEP; else the first found of the usual ones.

    `option` is how the user names a program, for the message.
    """
    requested = requested or os.environ.get("RANKSWEEP")
    usual = [str(Path(sys.argv[0]).resolve().parent / "ranksweep"),
             str(ROOT / "build" / "ranksweep"), "build/ranksweep", "ranksweep"]
    for candidate in [str(requested)] if requested else usual:
        if found := shutil.which(candidate):
            return Path(found).resolve()
    raise InputError(f"cannot find the program {requested or 'ranksweep'}. "
                     f"Build it, or give its path with {option} or in RANKSWEEP.")


def command_line(program: Path, parameter_file: Path, folder: Path, settings: Iterable[str],
                 threads: int | None) -> list[str]:
    """The words of one run. Each setting is PATH=VALUE."""
    return [str(program), str(parameter_file), "-o", str(folder),
            *([] if threads is None else ["-j", str(threads)]),
            *(word for setting in settings for word in ("--set", setting))]
