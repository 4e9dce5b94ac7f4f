"""The exceptions, whose messages are those of the commands."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._result import Result


class InputError(ValueError):
    """A bad argument or an unreadable file. The message names the file, the place and the cause."""


class MissingFileError(InputError, FileNotFoundError):
    """An input that does not exist."""


class UndeterminedError(RuntimeError):
    """The data cannot determine the answer. The message says what to record instead."""

    result: "Result | None" = None
    """What could be found all the same, if anything."""
