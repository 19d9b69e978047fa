"""Make Ctrl-C and SIGTERM stop a command, whenever they come.

Both raise KeyboardInterrupt, so that the stack unwinds and the command stops what it has started.
Python drops that exception if it is raised inside a finalizer, and a compiled library may swallow
it. So the request is remembered, and a timer raises it again until it gets through.
"""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

# The time between two attempts: too short for a person to notice.
_RETRY_SECONDS = 0.01

_requested = False
_postponing = False


@contextmanager
def interruptible() -> Iterator[None]:
    """A block that ends with KeyboardInterrupt if either signal came. For the main thread."""
    global _requested
    _requested = False
    numbers = [signal.SIGALRM, signal.SIGTERM]
    # A shell starts its background jobs with Ctrl-C ignored, and they should go on ignoring it.
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        numbers.append(signal.SIGINT)
    earlier_handlers = {number: signal.signal(number, _on_signal) for number in numbers}
    earlier_hook = sys.unraisablehook

    def report_unless_interrupt(dropped: "sys.UnraisableHookArgs") -> None:
        if not issubclass(dropped.exc_type, KeyboardInterrupt):
            earlier_hook(dropped)

    sys.unraisablehook = report_unless_interrupt
    try:
        yield
    finally:
        # This also replaces an error into which a library has turned the interrupt.
        with postponed():
            signal.setitimer(signal.ITIMER_REAL, 0)
            sys.unraisablehook = earlier_hook
            for number, handler in earlier_handlers.items():
                signal.signal(number, handler)


@contextmanager
def postponed() -> Iterator[None]:
    """A block that is not cut in two: an interrupt is raised at its end."""
    global _postponing
    _postponing = True
    try:
        yield
    finally:
        _postponing = False
        if _requested:
            raise KeyboardInterrupt


def _on_signal(number: int, _: FrameType | None) -> None:
    global _requested
    if number != signal.SIGALRM:
        _requested = True
        signal.setitimer(signal.ITIMER_REAL, _RETRY_SECONDS, _RETRY_SECONDS)
    elif not _requested or _is_unwinding():
        return
    if not _postponing:
        raise KeyboardInterrupt


def _is_unwinding() -> bool:
    """Whether the code that is running cleans up after an interrupt, and so should be let be."""
    error = sys.exc_info()[1]
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
