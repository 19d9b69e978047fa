"""Find the program and the paper's parameter files, in a source tree or an installation."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from .. import program as solver
from ..errors import InputError


def parameter_file(problem: str, program: Path | None = None) -> Path:
    """The file that came with this package or, as pip installs none, with the program."""
    roots = [solver.ROOT]
    if program:
        roots += [program.parent.parent, program.parent.parent / "share" / "ranksweep"]
    folders = [root / "prm" / "paper" for root in roots]
    path = next(filter(Path.is_dir, folders), folders[-1]) / f"{problem}.prm"
    if not path.is_file():
        raise InputError(f"{path} does not exist. Restore it, or install ranksweep again.")
    return path


def find_program(requested: str | None) -> Path:
    """The program named by --program or $RANKSWEEP; else the first found of the usual ones."""
    return solver.find_program(requested, "--program")


def program_files(program: Path) -> list[Path]:
    """The program and its shared library, which can be rebuilt while the program stays the same."""
    if not shutil.which("ldd"):
        return [program]
    listing = subprocess.run(["ldd", program], capture_output=True).stdout
    return [program, *map(Path, re.findall(r"libranksweep\S* => (.+) \(0x", os.fsdecode(listing)))]
