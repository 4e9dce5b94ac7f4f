"""Cameras: `rigscope calibrate cameras`, `track markers` and `calibrate pivot`."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError
from ._inputs import Saved, assignments, is_path, numbers, saved_as_files
from ._native import core
from ._result import Result
from ._rigs import Rig
from ._types import Floats, Path


class MarkerTrack(Result):
    """The result of `track_markers`, with a row per frame. NaN stands where nothing was seen."""

    def __init__(self, outcome: core.Outcome, time: Floats, markers: Floats, tool: Floats) -> None:
        super().__init__(outcome)
        self.time: Floats = time
        """(frames), in seconds."""
        self.position: Floats = markers[..., 0:3]
        """(frames, markers, 3), in metres."""
        self.position_sd: Floats = markers[..., 3:6]
        self.cameras: NDArray[np.int64] = markers[..., 6].astype(np.int64)
        """(frames, markers): how many cameras saw each."""
        self.tip: Floats = tool[:, 0:3]
        """(frames, 3). Like the next two, it has no rows without a tool."""
        self.tip_sd: Floats = tool[:, 3:6]
        self.orientation: Floats = tool[:, 6:10]
        """(frames, 4): the tool's w, x, y, z."""


def calibrate_cameras(
    cameras: Mapping[str, Path] | Mapping[str, ArrayLike],
    *,
    board: tuple[int, int] | str,
    square: float,
    world: str | int | None = None,
    lenses: Saved | None = None,
    threads: int | None = None,
    # Written by scripts/signatures.py from the declared options:
    charuco: str | None = None,
    radial: int | None = None,
    tangential: bool = True,
    skew: bool = False,
    bow: bool = True,
    dents: bool = True,
    reject: float | None = None,
    max_frames: int | None = None,
    size: tuple[int, int] | str | None = None,
) -> Rig:
    """Calibrate one camera or a rig from views of a board.

    Args:
        cameras: For each camera's name, its images (a pattern or folder), video or corner table;
            or its corners as an array (frames, corners, 2), row by row, with NaN where unseen.
        lenses: A rig whose lenses are kept, so that only poses are fitted.

    Keyword Args:
        board: Inner corners, where four squares meet: one less than the squares each way.
        square: The side of a square. In metres.
        charuco: A ChArUco board with this dictionary, such as 4x4_1000, or 'auto'.
        world: Make the board in this frame the world (default: the first camera).
        radial: Radial distortion terms to fit (default 3).
        tangential: If False: Hold p1 and p2 at 0.
        skew: Fit the skew of the pixel axes.
        bow: If False: Do not fit the board's bend and twist.
        dents: If False: Do not fit each corner's own offset on the board.
        reject: Reject corners beyond this many deviations; 0 keeps all (default 4).
        max_frames: Thin a video evenly to this many frames; 0 keeps all (default 150).
        size: The images' size, if corners are given.

    Raises:
        UndeterminedError: The views are too few or too alike, or do not connect the cameras.
    """
    arguments = dict(locals())
    kinds = {is_path(source) for source in cameras.values()}
    if len(kinds) != 1:
        raise InputError("give files for every camera, or corners for every camera")
    arguments["sources"] = assignments(cameras) if True in kinds else None
    arguments.update(corners=dict(cameras), world=None if world is None else str(world))
    with saved_as_files(arguments, "lenses") as saved:
        return Rig(_native.cameras.calibrate(saved))


def track_markers(
    rig: Saved,
    cameras: Mapping[str, Path] | Path | ArrayLike,
    *,
    tool: Saved | None = None,
    match: bool = False,
    output: Path | None = None,
    threads: int | None = None,
    # Written by scripts/signatures.py from the declared options:
    rate_hz: float | None = None,
    markers: int | None = None,
    tool_tolerance: float | None = None,
    triangulation: Literal["likelihood", "pairs"] = "likelihood",
    tolerance_px: float | None = None,
    noise_px: float | None = None,
    detector: Literal["centroid", "edges"] = "centroid",
    polarity: Literal["auto", "bright", "dark"] = "auto",
    min_contrast: float | None = None,
    max_radius_px: float | None = None,
    exact_rig: bool = False,
) -> MarkerTrack:
    """Track markers, or a tool and its tip, in 3D.

    Args:
        rig: A result of `calibrate_cameras`, or a file that `read_rig` reads.
        cameras: For each camera's name, its images or video; or a table of 2D tracks; or pixels as
            an array (frames, cameras, 2) or (frames, cameras, markers, 2), with NaN where unseen.
        tool: A tool's marker geometry: docs/formats/tool.md.
        match: Match 2D tracks across cameras by geometry, not by their name or place.
        output: Also write the track, as CSV or .c3d.

    Keyword Args:
        rate_hz: Frames a second (default: the video's or table's, else 30). In hertz.
        markers: How many markers to follow (default 1).
        tool_tolerance: How far distances may differ from the tool's (default 3mm). In metres.
        triangulation: A robust fit to all cameras, or the thesis's mean of adjacent pairs.
        tolerance_px: Pixels by which cameras may disagree on a marker (default 3).
        noise_px: A marker's noise in pixels (default: estimated).
        detector: A sub-pixel centroid, or the thesis's edge pipeline.
        polarity: The markers against their surroundings.
        min_contrast: Grey levels by which a marker stands out (default 20).
        max_radius_px: Of a marker, in pixels (default: 4% of the image's width, 20 at least).
        exact_rig: Leave the calibration's error out of the deviations.

    Raises:
        UndeterminedError: No marker is ever found.
    """
    arguments = dict(locals(), sources=None, table=None, pixels=None)
    if isinstance(cameras, Mapping):
        arguments["sources"] = assignments(cameras)
    elif is_path(cameras):
        arguments["table"] = cameras
    else:
        pixels = numbers(cameras, "pixels")
        arguments["pixels"] = pixels[:, :, np.newaxis] if pixels.ndim == 3 else pixels
    with saved_as_files(arguments, "rig", "tool") as saved:
        return MarkerTrack(*_native.cameras.track(saved))


def calibrate_pivot(poses: MarkerTrack | Path | ArrayLike, *, tool: Saved | None = None) -> Result:
    """Find a tool's tip from poses that swing about it. The result is a tool file.

    Args:
        poses: A tool's track, a recording's file, or rows of x, y, z, qw, qx, qy, qz.
        tool: The tool with which it was tracked.

    Raises:
        UndeterminedError: The tool did not swing about two axes.
    """
    if isinstance(poses, MarkerTrack):
        poses = np.hstack([poses.tip, poses.orientation])
    arguments = {"poses": poses, "path": poses if is_path(poses) else None, "tool": tool}
    with saved_as_files(arguments, "tool") as saved:
        return Result(_native.cameras.pivot(saved))
