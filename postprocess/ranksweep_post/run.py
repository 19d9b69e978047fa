"""Run a case and return its result, as a parameter scan does many times."""

import os
import shutil
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from .errors import InputError, NotConvergedError, RunError
from .program import BAD_INPUT, CONVERGED, NOT_CONVERGED, command_line, find_program
from .result import Result


def run_case(parameter_file: Path | str, overrides: Mapping[str, object] | None = None, *,
             output: Path | str, threads: int | None = None, ranks: int = 1,
             program: Path | str | None = None, launcher: Sequence[str] | None = None,
             allow_unconverged: bool = False) -> Result:
    """Solve the problem of a .prm file into the folder `output`, and return that result.

    `overrides` maps entries to values, as in {"Medium/Absorption": 0.5}. A list is joined by
    commas, and a list of lists by semicolons too. `threads` counts for each rank; by default the
    program shares out the cores. `launcher` is the MPI command without its "-n", by default
    $MPIEXEC or mpiexec. One rank uses none unless it is given.

    Raises InputError if the input is refused and RunError if the run fails or is interrupted, each
    with the program's message. Raises NotConvergedError if the tolerance is missed, unless
    `allow_unconverged` is set.

    A result reads its tables and fields on demand, so give each case a folder of its own.
    """
    folder = Path(output).absolute()
    settings = [f"{entry}={_as_text(value)}" for entry, value in (overrides or {}).items()]
    command = [*_mpi_words(launcher, ranks),
               *command_line(find_program(program, "program="), Path(parameter_file).absolute(),
                             folder, settings, threads)]

    earlier_summary = _summary_stamp(folder)
    status, message = _execute(command)

    def explain(outcome: str) -> str:
        return f"the run in {folder} {outcome}.\n{message}".strip()

    if status == BAD_INPUT:
        raise InputError(explain("was refused"))
    if status not in (CONVERGED, NOT_CONVERGED):
        raise RunError(explain(f"ended with status {status}"))
    if _summary_stamp(folder) in (None, earlier_summary):
        raise RunError(explain(f"ended with status {status}, but wrote no summary.json"))
    result = Result(folder)
    message = "\n".join([*result.summary.get("warnings", []), message])
    if result.summary["interrupted"]:
        raise RunError(explain("was interrupted"))
    if not allow_unconverged and (status == NOT_CONVERGED or not result.summary["converged"]):
        raise NotConvergedError(
            explain("did not converge. To get its result anyway, pass allow_unconverged=True"))
    return result


def _as_text(value: object) -> str:
    """A value as a .prm file has it."""
    if isinstance(value, bool):
        return str(value).lower()
    if not _is_list(value):
        return str(value)
    assert isinstance(value, Iterable)
    items = list(value)
    return ("; " if any(map(_is_list, items)) else ", ").join(map(_as_text, items))


def _is_list(value: object) -> bool:
    """A NumPy array without axes claims to be iterable, but is a number."""
    return isinstance(value, Iterable) and not isinstance(value, str) \
        and getattr(value, "ndim", 1) > 0


def _mpi_words(launcher: Sequence[str] | None, ranks: int) -> list[str]:
    if ranks < 1:
        raise InputError(f"cannot run on {ranks} ranks. Give at least 1.")
    if ranks == 1 and not launcher:
        return []
    words = [launcher] if isinstance(launcher, str) else list(launcher or [])
    words = words or [os.environ.get("MPIEXEC", "mpiexec")]
    if not shutil.which(words[0]):
        raise InputError(f"cannot find the MPI launcher {words[0]}. "
                         "Give its words as a list with launcher=, or its path in MPIEXEC.")
    return [*words, "-n", str(ranks)]


def _summary_stamp(folder: Path) -> tuple[int, int] | None:
    """What tells one summary.json from the next. The program always writes it as a new file."""
    try:
        status = (folder / "summary.json").stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns


def _execute(command: Sequence[str]) -> tuple[int, str]:
    """The exit status and the standard error of a command, which does not outlive the call."""
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL,
                          stderr=subprocess.PIPE, encoding="utf-8", errors="replace") as process:
        try:
            _, message = process.communicate()
        except BaseException:
            # Unlike a kill, this lets the program save its state and a launcher stop its ranks.
            process.terminate()
            process.communicate()
            raise
    return process.returncode, message.strip()
