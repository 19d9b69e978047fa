"""Start a command, and turn its failures into a message and an exit status."""

import importlib
import sys
from pathlib import Path

from .errors import InputError, RunError
from .interruption import interruptible

_LIBRARIES = ("numpy", "matplotlib", "h5py")


def launch(module: str) -> int:
    """Call main() of a module of this package.

    Returns 0 on success, 1 for a failure while running, 2 for bad input and 130 if interrupted.
    """
    try:
        with interruptible():
            importlib.import_module(f".{module}", __package__).main(sys.argv[1:])
    except ModuleNotFoundError as error:
        if error.name not in _LIBRARIES:
            raise
        return _fail(f"{sys.executable} has no {error.name}. Install python3-{error.name}.", 1)
    except InputError as error:
        return _fail(str(error), 2)
    except (RunError, OSError) as error:
        return _fail(str(error), 1)
    except KeyboardInterrupt:
        return _fail("interrupted.", 130)
    return 0


def paper() -> int:
    """ranksweep-paper, as pip installs it."""
    return launch("paper.command")


def plot() -> int:
    """ranksweep-plot, as pip installs it."""
    return launch("plot")


def render() -> int:
    """ranksweep-render, as pip installs it."""
    return launch("render")


def _fail(message: str, status: int) -> int:
    print(f"{Path(sys.argv[0]).name}: {message}", file=sys.stderr)
    return status
