"""Markers: `rigscope track markers` and `calibrate pivot`."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._inputs import Saved, assignments, is_path, numbers, saved_as_files
from ._native import core
from ._result import Result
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
    detector: Literal["sphere", "centroid", "edges"] = "sphere",
    polarity: Literal["auto", "bright", "dark"] = "auto",
    min_contrast: float | None = None,
    max_radius_px: float | None = None,
    exact_rig: bool = False,
    colour: str | None = None,
    sync: bool = True,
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
        detector: A fitted ball, a sub-pixel centroid, or the thesis's edge pipeline.
        polarity: The markers against their surroundings.
        min_contrast: Grey levels by which a marker stands out (default 20).
        max_radius_px: Of a marker, in pixels (default: 4% of the image's width, 20 at least).
        exact_rig: Leave the calibration's error out of the deviations.
        colour: The markers' colour, such as orange or ff8000.
        sync: If False: Do not estimate when each camera started.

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
