"""Cameras: `rigscope calibrate cameras`, `track markers` and `calibrate pivot`."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError
from ._inputs import Floats, Path, Saved, assignments, is_path, numbers, saved_as_files, size_text
from ._native import core
from ._result import Result
from ._rigs import Rig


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
    charuco: str | None = None,
    size: tuple[int, int] | None = None,
    world: str | int | None = None,
    radial: int | None = None,
    tangential: bool = True,
    skew: bool = False,
    bow: bool = True,
    dents: bool = True,
    reject: float | None = None,
    lenses: Saved | None = None,
    max_frames: int | None = None,
    threads: int | None = None,
) -> Rig:
    """Calibrate one camera or a rig from views of a board.

    Args:
        cameras: For each camera's name, its images (a pattern or folder), video or corner table;
            or its corners as an array (frames, corners, 2), row by row, with NaN where unseen.
        board: The inner corners in a row and in a column.
        square: The side of a square, in metres.
        charuco: A ChArUco board's dictionary, such as "4x4_1000", or "auto".
        size: The images' width and height, if corners are given.
        world: The frame whose board is the world; by default the first camera is.
        radial: How many radial distortion terms to fit.
        tangential: Fit p1 and p2.
        skew: Fit the skew of the pixel axes.
        bow: Fit the board's bend and twist.
        dents: Fit each corner's own offset on the board.
        reject: Reject corners beyond this many deviations; 0 keeps all.
        lenses: A rig whose lenses are kept, so that only poses are fitted.
        max_frames: Thin a video evenly to this many frames; 0 keeps all.

    Raises:
        UndeterminedError: The views are too few or too alike, or do not connect the cameras.
    """
    arguments = dict(locals(), board=size_text(board), size=size_text(size))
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
    rate_hz: float | None = None,
    markers: int | None = None,
    tool: Saved | None = None,
    tool_tolerance: float | None = None,
    match: bool = False,
    detector: Literal["centroid", "edges"] = "centroid",
    polarity: Literal["auto", "bright", "dark"] = "auto",
    triangulation: Literal["likelihood", "pairs"] = "likelihood",
    min_contrast: float | None = None,
    max_radius_px: float | None = None,
    tolerance_px: float | None = None,
    noise_px: float | None = None,
    exact_rig: bool = False,
    output: Path | None = None,
    threads: int | None = None,
) -> MarkerTrack:
    """Track markers, or a tool and its tip, in 3D.

    Args:
        rig: A result of `calibrate_cameras`, or a file that `read_rig` reads.
        cameras: For each camera's name, its images or video; or a table of 2D tracks; or pixels as
            an array (frames, cameras, 2) or (frames, cameras, markers, 2), with NaN where unseen.
        rate_hz: Frames a second; by default the video's or table's.
        markers: How many markers to follow in images.
        tool: A tool's marker geometry: docs/formats/tool.md.
        tool_tolerance: How far distances may differ from the tool's, in metres.
        match: Match 2D tracks across cameras by geometry, not by their name or place.
        detector: A sub-pixel centroid, or a tip found from edges.
        polarity: The markers against their surroundings.
        triangulation: A robust fit to all cameras, or the mean of adjacent pairs.
        min_contrast: Grey levels by which a marker stands out.
        max_radius_px: Of a marker.
        tolerance_px: By how much cameras may disagree on a marker.
        noise_px: A marker's noise; by default it is estimated.
        exact_rig: Leave the calibration's error out of the deviations.
        output: Also write the track, as CSV or .c3d.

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
