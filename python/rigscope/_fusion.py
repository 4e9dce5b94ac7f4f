"""IMUs and their fusion with optical fixes: `rigscope calibrate imu` and `fuse`."""

import math
import warnings
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError
from ._inputs import Saved, is_path, json_text, numbers, saved_as_files
from ._native import core
from ._recording import Recording
from ._result import Result
from ._types import Floats, Path

Source: TypeAlias = Recording | Path | ArrayLike

# The columns after the time that an array may have.
_IMU_COLUMNS = ("gx gy gz ax ay az", "gx gy gz ax ay az temperature")
_OPTICAL_COLUMNS = ("x y z", "x y z sx sy sz", "x y z qw qx qy qz", "x y z qw qx qy qz sx sy sz")


def _recording(source: Any, name: str, layouts: Sequence[str]) -> core.Recording:
    if isinstance(source, Recording):
        return source._native
    if isinstance(source, Mapping) or hasattr(source, "columns"):
        if "t" not in source:
            raise InputError(f"{name} needs a column 't' of times in seconds")
        columns = {key: source[key] for key in source if key != "t"}
        return Recording.from_arrays(columns, times=source["t"], source=name)._native
    rows = numbers(source, name)
    for names in map(str.split, layouts):
        if rows.ndim == 2 and rows.shape[1] == 1 + len(names):
            times, values = rows[:, 0], rows[:, 1:]
            return Recording.from_arrays(values, names=names, times=times, source=name)._native
    raise InputError(
        f"{name} has the shape {rows.shape}; its rows must be t {', or t '.join(layouts)}"
    )


def _imu_sources(sources: Sequence[Any]) -> list[list[Path] | core.Recording]:
    """Paths that follow one another stay together, since two files may make one recording."""
    native: list[list[Path] | core.Recording] = []
    for are_paths, group in groupby(sources, is_path):
        if are_paths:
            native.append(list(group))
        else:
            native.extend(_recording(source, "imu", _IMU_COLUMNS) for source in group)
    return native


def _optical_source(source: Source | None, name: str) -> Path | core.Recording | None:
    if source is None or is_path(source):
        return source
    return _recording(source, name, _OPTICAL_COLUMNS)


class Trajectory:
    """Estimates on the optical clock and in the optical frame, in SI; NaN before the first fix.

    From `fuse` each property has a row per IMU sample; from `LiveFilter` it is one sample's.
    """

    def __init__(self, rows: Floats) -> None:
        self._rows = rows

    @property
    def time(self) -> Floats:
        """Seconds."""
        return self._rows[..., 0]

    @property
    def position(self) -> Floats:
        """x, y, z."""
        return self._rows[..., 1:4]

    @property
    def orientation(self) -> Floats:
        """w, x, y, z of the quaternion from body to world."""
        return self._rows[..., 4:8]

    @property
    def velocity(self) -> Floats:
        """x, y, z."""
        return self._rows[..., 8:11]

    @property
    def position_sd(self) -> Floats:
        """The standard deviation of each coordinate."""
        return self._rows[..., 11:14]

    @property
    def valid(self) -> NDArray[np.bool_]:
        """Whether the predicted errors are within the tolerances, and can be believed."""
        return self._rows[..., 14].astype(np.bool_)

    @property
    def reason(self) -> NDArray[np.str_]:
        """Why a pose is not valid, such as "contradicted"; empty where it is."""
        return np.array(_native.fusion.reason_names)[self._rows[..., 22].astype(np.intp)]

    @property
    def table(self) -> NDArray[np.void]:
        """A structured view with every column of the trajectory file, as pandas takes it."""
        names = _native.fusion.trajectory_header.strip().split(",")
        return self._rows.view([(name, np.float64) for name in names])[..., 0]

    def __repr__(self) -> str:
        if self._rows.ndim == 1:
            return f"Trajectory(time={self.time}, position={self.position}, valid={self.valid})"
        return f"Trajectory({len(self._rows)} samples)"


class Fusion(Result):
    """The result of `fuse`: the mounting, the clocks and the noise, with the trajectory."""

    def __init__(self, outcome: core.Outcome, rows: Floats) -> None:
        super().__init__(outcome)
        self.trajectory: Trajectory = Trajectory(rows)


def calibrate_imu(
    *recordings: Source,
    # Written by scripts/signatures.py from the declared options:
    procedure: Literal["auto", "positions", "six-faces", "turntable", "thermal"] | None = None,
    gravity: float | None = None,
    turn: float | None = None,
    turn_error: float | None = None,
    reference_temperature: float | None = None,
) -> Result:
    """Calibrate an IMU's scales, axes, biases and temperature terms.

    Args:
        recordings: Recordings, files, or arrays with rows of t, gx, gy, gz, ax, ay, az and perhaps
            the temperature. The gyro and the accelerometer may be in two files.

    Keyword Args:
        procedure: How the IMU was moved (default: recognised from the data).
        gravity: Local gravity, in m/s² (default 9.80665).
        turn: Six faces: the signed angle of each turn (default: one turn, either way). In radians.
        turn_error: Six faces: the deviation of that angle (default 0.5deg). In radians.
        reference_temperature: In °C (default: the recording's mean).

    Raises:
        UndeterminedError: The positions are too few or too alike.
    """
    if not recordings:
        raise InputError("give at least one recording")
    return Result(_native.fusion.calibrate(dict(locals(), imu=_imu_sources(recordings))))


def correct_imu(imu: Source, calibration: Saved) -> Floats:
    """Apply a result of `calibrate_imu`, giving rows of t, gx, gy, gz, ax, ay, az."""
    rows, notices = _native.fusion.correct(json_text(calibration), _imu_sources([imu]))
    for notice in notices:
        warnings.warn(notice, stacklevel=2)
    return rows


def fuse(
    imu: Source | tuple[Path, Path],
    optical: Source,
    *,
    mounting: Saved | None = None,
    imu_calibration: Saved | None = None,
    imu_noise: Saved | None = None,
    optical_noise: Saved | None = None,
    reference: Source | None = None,
    body: str | None = None,
    holder_orientation: ArrayLike | None = None,
    threads: int | None = None,
    # Written by scripts/signatures.py from the declared options:
    smooth: bool = False,
    filter: Literal["default", "continuous", "switch", "incremental"] = "default",
    fix_rate_hz: float | None = None,
    tip: ArrayLike | None = None,
    tolerance: float | None = None,
    angle_tolerance: float | None = None,
    holder: ArrayLike | None = None,
    tremor_filter: float | None = None,
    bias_filter: float | None = None,
    time_offset: float | None = None,
    free_scale: bool = False,
) -> Fusion:
    """Fuse an IMU with optical fixes. The clocks, mounting, units and noise are found by itself.

    Args:
        imu: A recording, a file, a gyro's and an accelerometer's file, or rows of t, gx, gy, gz,
            ax, ay, az.
        optical: A recording, a file, or rows of t, x, y, z, then perhaps qw, qx, qy, qz, then
            perhaps sx, sy, sz.
        mounting: An earlier result to reuse. Only its clock may be found again.
        imu_calibration: From `calibrate_imu`.
        imu_noise: From `noise` on the IMU at rest.
        optical_noise: The same for the tracked point.
        reference: Score the run against these poses.
        body: The marker or rigid body, if there are several.
        holder_orientation: The tool's w, x, y, z in its `holder`.

    Keyword Args:
        smooth: Add a backward pass, which uses later fixes too.
        filter: The default filter, or one of Parnian's.
        fix_rate_hz: Use only this many fixes a second (default: all). In hertz.
        tip: Follow this point, in the body's axes from the tracked one (default 0,0,0). In metres.
        tolerance: The predicted error at which a pose is no longer valid (default 1mm). In metres.
        angle_tolerance: The same for the orientation (default 1deg). In radians.
        holder: The position, and perhaps the quaternion, in which the tool starts and may return to
            rest.
        tremor_filter: Low-pass the IMU, as Parnian does at 2Hz (default: no). In hertz.
        bias_filter: High-pass the IMU, as Parnian does at 0.5Hz (default: no). In hertz.
        time_offset: IMU time less optical time, if known (default: found). In seconds.
        free_scale: The positions have no known unit, as from one camera: take it from the IMU.

    Raises:
        UndeterminedError: The recordings do not match, or the filter diverges.
    """
    arguments = dict(locals())
    are_files = isinstance(imu, tuple | list) and all(map(is_path, imu))
    arguments["imu"] = _imu_sources(arguments["imu"] if are_files else [imu])
    arguments["optical"] = _optical_source(optical, "optical")
    arguments["reference"] = _optical_source(reference, "reference")
    results = ("mounting", "imu_calibration", "imu_noise", "optical_noise")
    with saved_as_files(arguments, *results) as saved:
        return Fusion(*_native.fusion.fuse(saved))


class FilterCounts(NamedTuple):
    """What a live filter has been given so far."""

    samples: int
    fixes: int
    rejected: int
    """Of those fixes, the outliers."""
    dropped: int
    """Fixes for which `add_fix` returned False."""
    restarts: int
    diverged: bool


class LiveFilter:
    """The default filter of `fuse`, one sample at a time.

    `mounting` is a result of `fuse` on a recording of the same rig; samples and fixes are in that
    recording's units. If the clocks are new or jump, they are found from the motion. Faults of the
    input give a warning and rows that are not valid. The options are those of `fuse`.
    """

    def __init__(
        self,
        mounting: Saved,
        *,
        imu_calibration: Saved | None = None,
        holder_orientation: ArrayLike | None = None,
        # Written by scripts/signatures.py from the declared options:
        tip: ArrayLike | None = None,
        tolerance: float | None = None,
        angle_tolerance: float | None = None,
        holder: ArrayLike | None = None,
        tremor_filter: float | None = None,
        bias_filter: float | None = None,
        time_offset: float | None = None,
    ) -> None:
        """Start from a stored mounting.

        Keyword Args:
            tip: Follow this point, in the body's axes from the tracked one (default 0,0,0). In
                metres.
            tolerance: The predicted error at which a pose is no longer valid (default 1mm). In
                metres.
            angle_tolerance: The same for the orientation (default 1deg). In radians.
            holder: The position, and perhaps the quaternion, in which the tool starts and may
                return to rest.
            tremor_filter: Low-pass the IMU, as Parnian does at 2Hz (default: no). In hertz.
            bias_filter: High-pass the IMU, as Parnian does at 0.5Hz (default: no). In hertz.
            time_offset: IMU time less optical time, if known (default: found). In seconds.
        """
        with saved_as_files(dict(locals()), "mounting", "imu_calibration") as saved:
            self._filter = _native.fusion.Live(saved)

    def add_sample(
        self, time: float, gyro: ArrayLike, accel: ArrayLike, temperature: float = math.nan
    ) -> Trajectory:
        """Give the estimate at this IMU sample; it is not valid if the sample is unusable."""
        row = self._filter.add_sample(time, gyro, accel, temperature)
        self._warn()
        return Trajectory(row)

    def add_samples(self, samples: ArrayLike) -> Trajectory:
        """The same for rows of t, gx, gy, gz, ax, ay, az and perhaps the temperature.

        This runs at the speed of C++. Add the fixes of the same time first, and keep a batch under
        a fifth of a second if the clocks may have to be found.
        """
        rows = self._filter.add_samples(samples)
        self._warn()
        return Trajectory(rows)

    def _warn(self) -> None:
        while notice := self._filter.take_notice():
            warnings.warn(notice, stacklevel=3)

    def add_fix(
        self,
        time: float,
        position: ArrayLike,
        orientation: ArrayLike | None = None,
        deviation: ArrayLike | None = None,
    ) -> bool:
        """Add an optical fix, even a late one. False if it is unusable or far too late."""
        taken = self._filter.add_fix(time, position, orientation, deviation)
        self._warn()
        return taken

    def estimate(self) -> Trajectory:
        """The estimate at the last sample, with every fix received so far."""
        return Trajectory(self._filter.point())

    def counts(self) -> FilterCounts:
        """How many samples and fixes it has had, and whether it has diverged."""
        return FilterCounts(*self._filter.counts())
