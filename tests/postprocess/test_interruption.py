"""A command stops when it is told to, even at the moments when Python would drop the request."""

import signal
import subprocess
import sys
import textwrap

import pytest

from small_problems import ROOT, TIMEOUT

LAUNCHER = """
import os, sys, time, types
sys.path.insert(0, {package!r})
from ranksweep_post.interruption import postponed
from ranksweep_post.launch import launch

def send():
    os.kill(os.getpid(), {number})
    time.sleep(0.05)

class Finalized:
    def __del__(self):
        send()

def main(arguments):
{body}

sys.modules["ranksweep_post.trial"] = types.SimpleNamespace(main=main)
sys.exit(launch("trial"))
"""

# The body of a command, and what it must print before it stops.
MOMENTS = {
    "in a finalizer": ("""
        Finalized()
        time.sleep(20)
        print("went on")
    """, ""),
    "in the last finalizer": ("Finalized()", ""),
    "swallowed by a library": ("""
        try:
            send()
        except BaseException:
            pass
        time.sleep(20)
        print("went on")
    """, ""),
    "turned into another error": ("""
        try:
            send()
        except BaseException as error:
            raise ImportError("initialization failed") from error
    """, ""),
    "before a long clean-up": ("""
        try:
            send()
        finally:
            try:
                raise OSError
            except OSError:
                time.sleep(0.1)
            time.sleep(0.1)
            print("cleaned up")
    """, "cleaned up\n"),
    "in a postponed block": ("""
        with postponed():
            send()
            print("whole")
        print("went on")
    """, "whole\n"),
}


def run_command(body, number, on_ctrl_c=signal.SIG_DFL):
    script = LAUNCHER.format(package=str(ROOT / "postprocess"), number=int(number),
                             body=textwrap.indent(textwrap.dedent(body), "    "))
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True,
                          preexec_fn=lambda: signal.signal(signal.SIGINT, on_ctrl_c),
                          timeout=TIMEOUT)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
@pytest.mark.parametrize("moment", MOMENTS)
def test_a_signal_stops_a_command(moment, number):
    body, printed = MOMENTS[moment]
    run = run_command(body, number)
    assert (run.returncode, run.stdout, run.stderr) == (130, printed, "-c: interrupted.\n")


def test_a_background_job_ignores_ctrl_c():
    run = run_command("send(); print('went on')", signal.SIGINT, on_ctrl_c=signal.SIG_IGN)
    assert (run.returncode, run.stdout) == (0, "went on\n")
