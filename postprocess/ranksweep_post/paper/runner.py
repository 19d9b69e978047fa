"""Run cases, several at a time, and remember which are finished."""

import hashlib
import json
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError, RunError
from ..interruption import postponed
from ..program import CONVERGED, NOT_CONVERGED, command_line
from ..result import Result
from .cases import Case
from .installation import parameter_file, program_files

_RECEIPT = "finished.json"
_ERRORS = "stderr.txt"


@dataclass(frozen=True)
class _Job:
    case: Case
    receipt: str
    process: subprocess.Popen[bytes]


class Runner:
    """Keeps each case in a folder of its own.

    A finished run leaves a receipt that names its program, parameter file and settings. It is
    reused for as long as all three stay the same.
    """

    def __init__(self, program: Path, folder: Path, n_jobs: int, plan: Sequence[Case]) -> None:
        """`plan` holds every case that will be asked for, so that progress can be counted."""
        self._program = program
        self._program_digests = [_digest(path) for path in program_files(program)]
        self._folder = folder
        self._n_jobs = n_jobs
        self.n_runs = len(set(plan))
        self.n_finished = sum(map(self._is_finished, set(plan)))

    def result(self, case: Case) -> Result:
        return Result(self._folder / case.name)

    def run(self, cases: Sequence[Case]) -> None:
        """Run the cases that are not finished. No process outlives the call."""
        waiting = [case for case in cases if not self._is_finished(case)]
        running: list[_Job] = []
        try:
            while waiting or running:
                if waiting and len(running) < self._n_jobs:
                    with postponed():  # A process that is not on the list would not be stopped.
                        running.append(self._start(waiting.pop(0)))
                    continue
                time.sleep(0.02)
                for job in [job for job in running if job.process.poll() is not None]:
                    running.remove(job)
                    self._finish(job)
        finally:
            for job in running:
                job.process.terminate()
            for job in running:
                job.process.wait()

    def _start(self, case: Case) -> _Job:
        folder = self._folder / case.name
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _RECEIPT).unlink(missing_ok=True)
        command = command_line(self._program, parameter_file(case.problem, self._program), folder,
                               case.settings(), threads=1)
        print(f"        running {case.name}", flush=True)
        with (folder / _ERRORS).open("wb") as errors:
            return _Job(case, self._receipt(case),
                        subprocess.Popen(command, stdin=subprocess.DEVNULL,
                                         stdout=subprocess.DEVNULL, stderr=errors))

    def _finish(self, job: _Job) -> None:
        folder = self._folder / job.case.name
        if job.process.returncode not in (CONVERGED, NOT_CONVERGED):
            errors = (folder / _ERRORS).read_text(errors="replace").strip()
            raise RunError(f"the run in {folder} ended with status {job.process.returncode}. "
                           f"The finished runs are kept.\n{errors}".strip())
        summary = self.result(job.case).summary
        if summary["interrupted"]:
            raise RunError(f"the run in {folder} was interrupted. The finished runs are kept.")
        (folder / _RECEIPT).write_text(job.receipt, encoding="utf-8")
        self.n_finished += 1
        method = f"rank {summary['low_rank']['rank']}" if "low_rank" in summary else "full rank"
        print(f"[{self.n_finished:2}/{self.n_runs}] {job.case.problem}: {method}, "
              f"{summary['iterations']} iterations, {summary['seconds']['total']:.1f} s"
              f"{'' if summary['converged'] else ', not converged'}", flush=True)

    def _is_finished(self, case: Case) -> bool:
        try:
            self.result(case)
            return (self._folder / case.name / _RECEIPT).read_bytes().decode(
                errors="replace") == self._receipt(case)
        except (InputError, FileNotFoundError):
            return False

    def _receipt(self, case: Case) -> str:
        return json.dumps({"program": self._program_digests,
                           "parameter_file": _digest(parameter_file(case.problem, self._program)),
                           "settings": case.settings()}, indent=2) + "\n"


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
