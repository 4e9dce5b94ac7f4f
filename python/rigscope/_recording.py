"""Recordings: named, timed channels."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError
from ._inputs import columns_of
from ._native import core
from ._result import Result
from ._types import Floats, Path


@dataclass(frozen=True, eq=False)
class Channel:
    """One channel of a recording. NumPy takes it for its values."""

    name: str
    unit: str
    """Empty if the file does not say."""
    role: str
    """"marker", "gyro", "accelerometer", "position", "orientation" or "unknown"."""
    rate_hz: float
    start_ns: int
    """The first sample's time on the recording's own clock."""
    values: Floats = field(repr=False)
    """A read-only view of the recording's memory. NaN marks a missing sample."""
    _stamps: Floats = field(repr=False)

    @property
    def times(self) -> Floats:
        """Each sample's time in seconds after the first."""
        if len(self._stamps):
            return self._stamps
        return np.arange(len(self), dtype=np.float64) / self.rate_hz

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)


class Recording:
    """Channels from `read` or `from_arrays`. `recording["M1.x"]` is the channel of that name."""

    def __init__(self, native: core.Recording) -> None:
        self._native = native
        self.source: str = native.source()
        self.warnings: list[str] = native.warnings()
        self.channels: list[Channel] = [Channel(*fields) for fields in native.channels()]

    @classmethod
    def from_arrays(
        cls,
        data: ArrayLike | Mapping[str, ArrayLike],
        *,
        names: Sequence[str] | None = None,
        rate_hz: float | None = None,
        times: ArrayLike | None = None,
        units: Mapping[str, str] | None = None,
        roles: Mapping[str, Sequence[str]] | None = None,
        source: str = "arrays",
    ) -> "Recording":
        """Copy an array (samples, channels), a dict of arrays or a data frame into a recording.

        Give `rate_hz`, or each row's time in seconds; lost rows are then found as in a file.
        Names count as a table's headers do: "M1.x [mm]" is a marker's x in millimetres.
        """
        if rate_hz is None and times is None:
            raise InputError("arrays need rate_hz= or times=")
        arguments = dict(locals())
        return cls(core.from_columns(dict(arguments, columns=columns_of(data, names))))

    @property
    def names(self) -> list[str]:
        """The channels' names, in the file's order."""
        return [channel.name for channel in self.channels]

    def array(self, pattern: str = "*") -> Floats:
        """A new array (samples, channels) of a marker, or of the channels that match."""
        chosen = [self.channels[place] for place in self._native.matching(pattern)]
        if len({(len(channel), channel.rate_hz) for channel in chosen}) > 1:
            raise InputError(f"the channels of '{pattern}' have different clocks")
        return np.array([channel.values for channel in chosen]).T

    def info(self) -> Result:
        """The result of `rigscope info`."""
        return Result(self._native.info())

    def save(self, path: Path) -> None:
        """Write CSV or C3D, by the name's ending. It warns of what the format cannot hold."""
        for warning in self._native.save(path):
            warnings.warn(warning, stacklevel=2)

    def __getitem__(self, name: str | int) -> Channel:
        if isinstance(name, int):
            return self.channels[name]
        if name not in self:
            raise KeyError(f"no channel '{name}' among {', '.join(self.names)}")
        return self.channels[self.names.index(name)]

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[Channel]:
        return iter(self.channels)

    def __len__(self) -> int:
        return len(self.channels)

    def __repr__(self) -> str:
        return repr(self.info())

    def _repr_html_(self) -> str:
        return self.info()._repr_html_()


def read(
    path: Path,
    *,
    # Written by scripts/signatures.py from the declared options:
    rate_hz: float | None = None,
    topics: str | Sequence[str] | None = None,
    time_column: str | None = None,
    time_unit: str | None = None,
    units: str | Mapping[str, Sequence[str]] | None = None,
    roles: str | Mapping[str, Sequence[str]] | None = None,
    stamps: Literal["auto", "exact", "arrival"] = "auto",
    split_by: str | None = None,
) -> Recording:
    """Read a table, C3D file, vendor export, bag, flight log, array file, workbook or zip.

    The format is recognised by its content.

    Keyword Args:
        rate_hz: Sampling rate (default: the file's). In hertz.
        topics: The topics, messages or sensors to read, which may hold *.
        time_column: A table's time column: a name, a number from 1, or none.
        time_unit: The time column's unit: s, ms, us, ns or d.
        units: Name the unit of some channels, as in 'g*=deg/s'.
        roles: Name the channels of a gyro, accelerometer, marker, position or orientation (w
            first).
        stamps: Whether uneven stamps tell when samples were taken, or when they arrived.
        split_by: The column that tells a table's sensors apart: a name, a number from 1, or none.
    """
    return Recording(core.read(dict(locals())))
