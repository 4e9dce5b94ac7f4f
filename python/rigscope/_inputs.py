"""Turns what callers pass into what the compiled modules take."""

import json
import os
import pathlib
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError, MissingFileError
from ._result import Result
from ._types import Columns, Path

Saved: TypeAlias = Result | Mapping[str, Any] | Path
"""An earlier result: itself, its dict, or its file."""


def is_path(value: object) -> TypeGuard[Path]:
    return isinstance(value, str | os.PathLike)


def to_json(value: object) -> str:
    """JSON text of a dict that may hold arrays and paths."""

    def plain(item: Any) -> object:
        if is_path(item):
            return os.fspath(item)
        if hasattr(item, "tolist"):
            return item.tolist()
        raise TypeError(f"{type(item).__name__} is neither a number, text, a list nor an array")

    return json.dumps(value, default=plain)


def json_text(saved: Saved) -> str:
    if isinstance(saved, Result):
        return saved.to_json()
    if not is_path(saved):
        return to_json(saved)
    try:
        return pathlib.Path(saved).read_text(encoding="utf-8-sig")
    except FileNotFoundError as error:
        raise MissingFileError(f"{os.fspath(saved)}: cannot be read: {error.strerror}") from None


@contextmanager
def saved_as_files(arguments: dict[str, Any], *names: str) -> Iterator[dict[str, Any]]:
    """The arguments, with each named result or dict replaced by a short-lived file."""
    unsaved = [
        name for name in names if arguments[name] is not None and not is_path(arguments[name])
    ]
    if not unsaved:
        yield arguments
        return
    with tempfile.TemporaryDirectory(prefix="rigscope-") as folder:
        paths = {name: pathlib.Path(folder, f"{name}.json") for name in unsaved}
        for name, path in paths.items():
            path.write_text(json_text(arguments[name]), encoding="utf-8")
        yield arguments | paths


def assignments(paths: Mapping[str, Any]) -> list[str]:
    """{"left": "a.mp4"} as the flags spell it: "left=a.mp4"."""
    return [f"{name}={os.fspath(path)}" for name, path in paths.items()]


def numbers(values: Any, name: str) -> NDArray[Any]:
    """An array of real numbers, not copied if it is one already. Masked entries become NaN."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    array = np.asarray(values)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    return array


def columns_of(data: Any, names: Sequence[str] | None) -> Columns:
    """Views of the columns of an array, a dict of arrays or a data frame, with their names."""
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        columns = [(str(key), numbers(data[key], str(key))) for key in data]
    else:
        array = numbers(data, "the samples")
        if array.ndim == 1:
            columns = [("value", array)]
        elif array.ndim == 2 and array.shape[1] <= max(array.shape[0], len(names or ())):
            columns = [(f"channel{i + 1}", column) for i, column in enumerate(array.T)]
        else:
            raise InputError(
                f"the samples must have the shape (samples) or (samples, channels), "
                f"not {array.shape}"
            )
    if names is None:
        return columns
    if len(names) != len(columns):
        raise InputError(f"there are {len(names)} names for {len(columns)} channels")
    return [(name, values) for name, (_, values) in zip(names, columns, strict=True)]
