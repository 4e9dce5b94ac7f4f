"""Surface patches in intensity and range video: `rigscope track patches`."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError
from ._inputs import Saved, is_path, saved_as_files
from ._native import core
from ._result import Result, determined
from ._types import Floats, Path

Video: TypeAlias = Path | NDArray[Any] | Sequence[NDArray[Any]]


class _Positions:
    """The shapes are (points, ...) for one frame, and (frames, points, ...) for a video."""

    def __init__(self, rows: Floats) -> None:
        self._status = np.nan_to_num(rows[..., 0], nan=-1).astype(np.intp)
        self.ok: NDArray[np.bool_] = self._status == 0
        self.pixel: Floats = rows[..., 1:3]
        """x and y."""
        self.pixel_sd: Floats = rows[..., 3:5]
        self.depth: Floats = rows[..., 5]
        """In metres."""
        self.depth_sd: Floats = rows[..., 6]
        self.position: Floats = rows[..., 7:10]
        """x, y and z in metres. It needs `rig`, `intrinsics` or a bag's CameraInfo."""
        self.position_sd: Floats = rows[..., 10:13]

    @property
    def status(self) -> NDArray[np.str_]:
        """Each is "ok", why the point was lost, or "absent" outside a replenished point's life."""
        names: NDArray[np.str_] = np.array([*_native.patches.status_names, "absent"])
        return names[self._status]


class PatchTracks(Result, _Positions):
    """The result of `track_patches`, in arrays of the shape (frames, points, ...).

    NaN stands where a point was lost or has no range.
    """

    def __init__(self, outcome: core.Outcome, time: Floats, rows: Floats) -> None:
        frame, point = rows[:, -2:].T.astype(np.intp)
        table = np.full((len(time), point.max() + 1, rows.shape[1]), np.nan)
        table[frame, point] = rows
        Result.__init__(self, outcome)
        _Positions.__init__(self, table)
        self.time: Floats = time
        """(frames), in seconds; NaN if the rate is not known."""


class PatchFrame(_Positions):
    """The points of one frame of a `PatchTracker`, in arrays of the shape (points, ...)."""

    def __init__(self, time: float, rows: Floats) -> None:
        super().__init__(rows)
        self.time = time
        self.ids: NDArray[np.intp] = rows[:, -1].astype(np.intp)
        """Each row's point. With `replenish`, new numbers appear and those of lost points go."""


def _grey(frame: Any) -> Any:
    if np.ndim(frame) != 3 or np.shape(frame)[2] not in (3, 4):
        return frame
    return np.asarray(frame)[..., :3] @ [0.25, 0.5, 0.25]  # the same for RGB and BGR


def _depth(frame: Any) -> Any:
    if not isinstance(frame, np.ndarray):
        return frame
    if frame.ndim == 3 and frame.shape[2] in (3, 4):
        if frame.dtype == np.uint8:
            raise InputError("a frame of range is in colours, which only picture the depth")
        frame = frame[..., 2]
    if frame.dtype.kind not in "iu":
        return frame
    return np.where(frame == np.iinfo(frame.dtype).max, 0, frame)


class _Converted:
    """A video whose frames are converted as they are asked for."""

    def __init__(self, frames: Any, convert: Callable[[Any], Any]) -> None:
        self._frames, self._convert = frames, convert

    def __len__(self) -> int:
        return len(self._frames)

    def __getitem__(self, index: int) -> Any:
        return self._convert(self._frames[index])


def _job(arguments: dict[str, Any]) -> dict[str, Any]:
    if arguments["rig"] is not None and arguments["intrinsics"] is not None:
        raise InputError("give rig= or intrinsics=, not both")
    for name in ("points", "mask"):
        arguments[f"{name}_path"] = arguments[name] if is_path(arguments[name]) else None
        if is_path(arguments[name]):
            arguments[name] = None
    if arguments["mask"] is not None:
        arguments["mask"] = np.not_equal(arguments["mask"], 0).astype(float)
    return arguments


def track_patches(
    intensity: Video | None = None,
    range: Video | None = None,
    *,
    tum: Path | None = None,
    bag: Path | None = None,
    points: Path | ArrayLike | None = None,
    mask: Path | ArrayLike | None = None,
    rig: Saved | None = None,
    camera: str | None = None,
    output: Path | None = None,
    threads: int | None = None,
    # Written by scripts/signatures.py from the declared options:
    range_scale: float | None = None,
    along_ray: bool = False,
    intrinsics: ArrayLike | None = None,
    rate_hz: float | None = None,
    max_points: int | None = None,
    grid: int | None = None,
    replenish: bool = False,
    patch: int | None = None,
    search: int | None = None,
    patience: int | None = None,
    method: Literal["default", "paper"] = "default",
    geometry: Literal["auto", "affine", "perspective"] | None = None,
    tie: Literal["auto", "always", "paper", "free"] | None = None,
    intensity_noise: float | None = None,
    range_noise: float | None = None,
    covariance: Literal["vce", "hc", "hac"] = "vce",
    compare_covariances: bool = False,
    robust: bool = True,
    adapt: bool = True,
    renew: bool = True,
) -> PatchTracks:
    """Track surface patches by least squares through intensity video, range video, or both.

    Args:
        intensity: A pattern, folder, video or "BAG:TOPIC"; or frames, as an array (frames, height,
            width) or a list of arrays.
        range: The same for range, registered to the intensity; 0 and NaN are holes.
        tum: A TUM RGB-D folder, instead of both.
        bag: A bag with intensity, range and CameraInfo, instead of both.
        points: Rows of x, y in the first frame, or their file; by default they are picked.
        mask: An image or its file, which is not zero where points may be picked.
        rig: The camera's calibration, for 3D positions.
        camera: Which of the rig's cameras.
        output: Also write the tracks with all their columns, as CSV or .c3d.

    Keyword Args:
        range_scale: One count of range. In metres.
        along_ray: Range is the distance along the ray, not z-depth.
        intrinsics: A pinhole camera's fx, fy, cx and cy, instead of rig=.
        rate_hz: Frames per second, if they have no time stamps. In hertz.
        max_points: How many to pick (default 200).
        grid: Put points on a square grid, this many pixels apart.
        replenish: Add new points as old ones are lost.
        patch: The patch's side in pixels, odd (default 21).
        search: How far from its prediction a point may be, in pixels (default 64).
        patience: For how many frames to look for a lost point (default 90).
        method: 'paper' is Westfeld and Hempel's model with nothing added.
        geometry: 'auto' adds keystone where range or foreshortening shows a tilt.
        tie: The range offset's tie to the scale; 'auto' frees it where the data rejects it.
        intensity_noise: Fixes the weight: a pixel's deviation in counts (default: estimated).
        range_noise: Fixes the weight: a range pixel's deviation (default: estimated). In metres.
        covariance: Which estimator gives the deviations.
        compare_covariances: Add all three estimators' traces and the F test between them.
        robust: If False: Do not down-weight outliers, flying pixels or other surfaces.
        adapt: If False: Always match the whole patch, even where it does not move as one.
        renew: If False: Keep the first frame's templates to the end.

    Raises:
        UndeterminedError: No point can be picked or followed.
    """
    arguments = _job(dict(locals()))
    kinds = {is_path(video) for video in (intensity, range) if video is not None}
    if len(kinds) + (tum is not None) + (bag is not None) != 1:
        raise InputError(
            "give intensity, range or both, as files or as arrays; or else give tum or bag"
        )
    arguments["from_files"] = True in kinds
    for name, convert in (("intensity", _grey), ("range", _depth)):
        if False in kinds and arguments[name] is not None:
            arguments[name] = _Converted(arguments[name], convert)
    with saved_as_files(arguments, "rig") as saved:
        return determined(PatchTracks(*_native.patches.track(saved)))


class PatchTracker:
    """`track_patches`, one frame at a time, for a live camera. Its arguments are the same."""

    def __init__(
        self,
        *,
        points: Path | ArrayLike | None = None,
        mask: Path | ArrayLike | None = None,
        rig: Saved | None = None,
        camera: str | None = None,
        threads: int | None = None,
        # Written by scripts/signatures.py from the declared options:
        range_scale: float | None = None,
        along_ray: bool = False,
        intrinsics: ArrayLike | None = None,
        rate_hz: float | None = None,
        max_points: int | None = None,
        grid: int | None = None,
        replenish: bool = False,
        patch: int | None = None,
        search: int | None = None,
        patience: int | None = None,
        method: Literal["default", "paper"] = "default",
        geometry: Literal["auto", "affine", "perspective"] | None = None,
        tie: Literal["auto", "always", "paper", "free"] | None = None,
        intensity_noise: float | None = None,
        range_noise: float | None = None,
        covariance: Literal["vce", "hc", "hac"] = "vce",
        compare_covariances: bool = False,
        robust: bool = True,
        adapt: bool = True,
        renew: bool = True,
    ) -> None:
        """Wait for the first frame, which defines the points.

        Keyword Args:
            range_scale: One count of range. In metres.
            along_ray: Range is the distance along the ray, not z-depth.
            intrinsics: A pinhole camera's fx, fy, cx and cy, instead of rig=.
            rate_hz: Frames per second, if they have no time stamps. In hertz.
            max_points: How many to pick (default 200).
            grid: Put points on a square grid, this many pixels apart.
            replenish: Add new points as old ones are lost.
            patch: The patch's side in pixels, odd (default 21).
            search: How far from its prediction a point may be, in pixels (default 64).
            patience: For how many frames to look for a lost point (default 90).
            method: 'paper' is Westfeld and Hempel's model with nothing added.
            geometry: 'auto' adds keystone where range or foreshortening shows a tilt.
            tie: The range offset's tie to the scale; 'auto' frees it where the data rejects it.
            intensity_noise: Fixes the weight: a pixel's deviation in counts (default: estimated).
            range_noise: Fixes the weight: a range pixel's deviation (default: estimated). In
                metres.
            covariance: Which estimator gives the deviations.
            compare_covariances: Add all three estimators' traces and the F test between them.
            robust: If False: Do not down-weight outliers, flying pixels or other surfaces.
            adapt: If False: Always match the whole patch, even where it does not move as one.
            renew: If False: Keep the first frame's templates to the end.
        """
        with saved_as_files(_job(dict(locals())), "rig") as saved:
            self._tracker = _native.patches.Live(saved)

    def add_frame(
        self,
        intensity: ArrayLike | None = None,
        range: ArrayLike | None = None,
        time: float = math.nan,
    ) -> PatchFrame:
        """Follow the points into this frame. One that raises an error is left out.

        Raises:
            UndeterminedError: The first frame has no point to pick; the next takes its place.
        """
        return PatchFrame(*self._tracker.add(_grey(intensity), _depth(range), time))

    def result(self) -> Result:
        """Give the summary, warnings and report of the frames so far."""
        return Result(self._tracker.outcome())
