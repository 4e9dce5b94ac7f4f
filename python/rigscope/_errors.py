"""The exceptions, whose messages are those of the commands."""

from typing import Any


class InputError(ValueError):
    """A bad argument or an unreadable file. The message names the file, the place and the cause."""


class MissingFileError(InputError, FileNotFoundError):
    """An input that does not exist."""


class UndeterminedError(RuntimeError):
    """The data cannot determine the answer. The message says what to record instead."""

    result: Any = None
    """The `Result` of what could be found all the same, or None."""
