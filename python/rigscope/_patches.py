"""Surface patches in intensity and range video: `rigscope track patches`."""

from collections.abc import Sequence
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


class PatchTracks(Result):
    """The result of `track_patches`. NaN stands where a point was lost or has no range."""

    def __init__(self, outcome: core.Outcome, time: Floats, rows: Floats) -> None:
        super().__init__(outcome)
        self._status = rows[..., 0].astype(np.intp)
        self.time: Floats = time
        """(frames), in seconds; NaN if the rate is not known."""
        self.ok: NDArray[np.bool_] = self._status == 0
        """(frames, points)."""
        self.pixel: Floats = rows[..., 1:3]
        """(frames, points, 2)."""
        self.pixel_sd: Floats = rows[..., 3:5]
        self.depth: Floats = rows[..., 5]
        """(frames, points), in metres."""
        self.depth_sd: Floats = rows[..., 6]
        self.position: Floats = rows[..., 7:10]
        """(frames, points, 3), in metres. It needs `rig` or `intrinsics`."""
        self.position_sd: Floats = rows[..., 10:13]

    @property
    def status(self) -> NDArray[np.str_]:
        """(frames, points): "ok", or why the point was lost."""
        names: NDArray[np.str_] = np.array(_native.patches.status_names)
        return names[self._status]


def track_patches(
    intensity: Video | None = None,
    range: Video | None = None,
    *,
    tum: Path | None = None,
    points: Path | ArrayLike | None = None,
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
    renew: bool = True,
) -> PatchTracks:
    """Track surface patches by least squares through intensity video, range video, or both.

    Args:
        intensity: A pattern, folder or video; or frames, as an array (frames, height, width) or a
            list of arrays.
        range: The same for range, registered to the intensity; 0 and NaN are holes.
        tum: A TUM RGB-D folder, instead of both.
        points: Rows of x, y in the first frame, or their file; by default they are picked.
        rig: The camera's calibration, for 3D positions.
        camera: Which of the rig's cameras.
        output: Also write the tracks with all their columns, as CSV or .c3d.

    Keyword Args:
        range_scale: One count of range. In metres.
        along_ray: Range is the distance along the ray, not z-depth.
        intrinsics: A pinhole camera's fx, fy, cx and cy, instead of rig=.
        rate_hz: Frames per second, if they have no time stamps. In hertz.
        max_points: How many to pick (default 200).
        patch: The patch's side in pixels, odd (default 21).
        search: How far from its prediction a point may be, in pixels (default 64).
        patience: For how many frames to look for a lost point (default 90).
        method: 'paper' is Westfeld and Hempel's model with nothing added.
        geometry: 'auto' adds keystone where the range shows a tilt.
        tie: The range offset's tie to the scale; 'auto' frees it where the data rejects it.
        intensity_noise: Fixes the weight: a pixel's deviation in counts (default: estimated).
        range_noise: Fixes the weight: a range pixel's deviation (default: estimated). In metres.
        covariance: Which estimator gives the deviations.
        compare_covariances: Add all three estimators' traces and the F test between them.
        robust: If False: Do not down-weight outliers, flying pixels or other surfaces.
        renew: If False: Keep the first frame's templates to the end.

    Raises:
        UndeterminedError: No point can be picked or followed.
    """
    arguments = dict(locals(), points_path=None)
    kinds = {is_path(video) for video in (intensity, range) if video is not None}
    if len(kinds) != (tum is None):
        raise InputError("give intensity, range or both, as files or as arrays; or else give tum")
    if rig is not None and intrinsics is not None:
        raise InputError("give rig= or intrinsics=, not both")
    arguments["from_files"] = True in kinds
    if is_path(points):
        arguments.update(points=None, points_path=points)
    with saved_as_files(arguments, "rig") as saved:
        return determined(PatchTracks(*_native.patches.track(saved)))
