"""Cameras: `rigscope calibrate cameras`."""

from collections.abc import Mapping
from typing import Literal

from numpy.typing import ArrayLike

from . import _native
from ._errors import InputError
from ._inputs import Saved, assignments, is_path, saved_as_files
from ._rigs import Rig
from ._types import Path


def calibrate_cameras(
    cameras: Mapping[str, Path] | Mapping[str, ArrayLike],
    *,
    board: tuple[int, int] | str | None = None,
    square: float | None = None,
    world: str | int | None = None,
    lenses: Saved | None = None,
    threads: int | None = None,
    # Written by scripts/signatures.py from the declared options:
    charuco: str | None = None,
    aprilgrid: tuple[int, int] | str | None = None,
    spacing: float | None = None,
    circles: tuple[int, int] | str | None = None,
    staggered_circles: tuple[int, int] | str | None = None,
    target: Path | None = None,
    thickness: float | None = None,
    as_stored: bool = False,
    model: Literal["auto", "pinhole", "rational", "fisheye"] = "auto",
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
        square: The side of a square or tag, or the step between rows of circles (default 0). In
            metres.
        charuco: A ChArUco board with this dictionary, such as 4x4_1000, or 'auto'.
        aprilgrid: Kalibr's AprilGrid, with so many tags.
        spacing: The gap between its tags, over their side (default 0.3).
        circles: A square grid of circles.
        staggered_circles: OpenCV's asymmetric grid of circles, such as 4x11.
        target: Take the board from Kalibr's target YAML or Caliscope's charuco.toml.
        thickness: Of a ChArUco board that is printed on both sides (default 0). In metres.
        as_stored: Ignore the rotation tags of photos and videos.
        world: Make the board in this frame the world (default: the first camera).
        model: The lens model; auto takes for each camera the one that best predicts unseen views.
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
