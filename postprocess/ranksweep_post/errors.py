"""The failures that the commands report in one message, without a stack trace."""


class InputError(Exception):
    """An argument or a file cannot be used. The message gives the cause and the remedy."""


class RunError(Exception):
    """A program that a command started has failed."""


class NotConvergedError(RunError):
    """A run has missed its tolerance. Its results are written, and marked in summary.json."""
