"""Find the program and the paper's parameter files, in a source tree or an installation."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from ..errors import InputError

# The top of the source tree, or PREFIX/share/ranksweep.
_ROOT = Path(__file__).resolve().parents[3]


def parameter_file(problem: str) -> Path:
    path = _ROOT / "prm" / "paper" / f"{problem}.prm"
    if not path.is_file():
        raise InputError(f"{path} does not exist. Restore it, or install ranksweep again.")
    return path


def find_program(requested: str | None) -> Path:
    """The program named by the caller or $RANKSWEEP; else the first found of the usual ones."""
    requested = requested or os.environ.get("RANKSWEEP")
    usual = [str(Path(sys.argv[0]).resolve().parent / "ranksweep"),
             str(_ROOT / "build" / "ranksweep"), "build/ranksweep", "ranksweep"]
    for candidate in [requested] if requested else usual:
        if found := shutil.which(candidate):
            return Path(found).resolve()
    raise InputError(f"cannot find the program {requested or 'ranksweep'}. "
                     "Build it, or give its path with --program.")


def program_files(program: Path) -> list[Path]:
    """The program and its shared library, which can be rebuilt while the program stays the same."""
    if not shutil.which("ldd"):
        return [program]
    listing = subprocess.run(["ldd", program], capture_output=True).stdout
    return [program, *map(Path, re.findall(r"libranksweep\S* => (.+) \(0x", os.fsdecode(listing)))]
