"""Camera rigs and their boards: `rigscope rig`, `board` and the map of `simulate cameras`."""

import os
import warnings
from typing import Literal

from numpy.typing import ArrayLike

from . import _native
from ._result import Result
from ._types import Floats, Path


class Rig(Result):
    """Calibrated cameras: docs/formats/rig.md."""

    _inputs: tuple[str, ...] = ()
    """The files that it was read from, which no export may replace."""

    def project(self, points: ArrayLike) -> Floats:
        """The pixels (points, cameras, 2) of world points (points, 3); NaN where out of view."""
        return _native.cameras.project(self.to_json(), points)

    def export(
        self,
        *,
        # Written by scripts/signatures.py from the declared options:
        opencv: Path | None = None,
        ros: Path | None = None,
        kalibr: Path | None = None,
        anipose: Path | None = None,
        caliscope: Path | None = None,
    ) -> None:
        """Write other programs' formats. It warns of what they cannot hold.

        Keyword Args:
            opencv: Write OpenCV YAML into this folder, NAME.yml for each camera.
            ros: Write ROS camera_info into this folder, NAME.yaml for each camera.
            kalibr: Write a Kalibr camchain.
            anipose: Write the TOML of Anipose and Pose2Sim.
            caliscope: Write Caliscope's camera_array.toml.
        """
        arguments = dict(locals(), rig=self.to_json(), inputs=self._inputs)
        for warning in _native.cameras.export(arguments):
            warnings.warn(warning, stacklevel=2)

    def error_map(
        self,
        workspace: ArrayLike | None = None,
        *,
        threads: int | None = None,
        # Written by scripts/signatures.py from the declared options:
        noise_px: float | None = None,
        cells: int | None = None,
    ) -> Result:
        """Predict a marker's error and coverage over a box: docs/formats/layout.md.

        Keyword Args:
            workspace: The lowest and highest corner of a box, z up (default
                -0.2,-0.2,0,0.2,0.2,0.2).
            noise_px: A marker's noise for the map, in pixels (default 0.1).
            cells: The map's cells along x and y (default 31).
        """
        return Result(_native.cameras.error_map(dict(locals(), rig=self.to_json())))


def read_rig(
    *paths: Path,
    # Written by scripts/signatures.py from the declared options:
    model: Literal["auto", "pinhole", "fisheye"] = "auto",
    unit: float | None = None,
    size: tuple[int, int] | str | None = None,
) -> Rig:
    """Read rig files, or the calibrations of OpenCV, ROS, Kalibr, Anipose, Pose2Sim or Caliscope.

    Keyword Args:
        model: The model of a lens whose file names none.
        unit: The unit of the file's lengths, such as 1mm (default: the metre). In metres.
        size: The images' size, if the file gives none.
    """
    outcome, inputs = _native.cameras.read_rigs(dict(locals()))
    rig = Rig(outcome)
    rig._inputs = tuple(map(os.path.abspath, inputs))
    return rig


def layout_rig(
    layout: Literal["semicircle", "line", "ring"] = "semicircle",
    *,
    target: ArrayLike | None = None,
    # Written by scripts/signatures.py from the declared options:
    cameras: int | None = None,
    radius: float | None = None,
    height: float | None = None,
    size: tuple[int, int] | str | None = None,
    fov: float | None = None,
) -> Rig:
    """An exact rig around a table, for `Rig.error_map` to judge before anything is mounted.

    Args:
        target: The point that they look at.

    Keyword Args:
        layout: How the cameras stand.
        cameras: How many (default 4).
        radius: Their distance from the middle of the table (default 0.6m). In metres.
        height: Their height above it (default 0.7m). In metres.
        size: Of the images (default 320x240).
        fov: Across the image (default: the thesis's lenses, 45deg). In radians.
    """
    return Rig(_native.cameras.layout_rig(dict(locals())))


def board_svg(
    board: tuple[int, int] | str | None = None,
    square: float | None = None,
    *,
    # Written by scripts/signatures.py from the declared options:
    charuco: str | None = None,
    aprilgrid: tuple[int, int] | str | None = None,
    spacing: float | None = None,
    circles: tuple[int, int] | str | None = None,
    staggered_circles: tuple[int, int] | str | None = None,
    target: Path | None = None,
    marker: float | None = None,
    inverted: bool = False,
    mirrored: bool = False,
) -> str:
    """The SVG text of a calibration board, to print at true scale.

    Keyword Args:
        board: Inner corners, where four squares meet: one less than the squares each way.
        square: The side of a square or tag, or the step between rows of circles (default 25mm). In
            metres.
        charuco: A ChArUco board with this dictionary, such as 4x4_1000, or 'auto'.
        aprilgrid: Kalibr's AprilGrid, with so many tags.
        spacing: The gap between its tags, over their side (default 0.3).
        circles: A square grid of circles.
        staggered_circles: OpenCV's asymmetric grid of circles, such as 4x11.
        target: Take the board from Kalibr's target YAML or Caliscope's charuco.toml.
        marker: The side of a ChArUco marker (default: 75% of a square). In metres.
        inverted: White on black.
        mirrored: The back of a ChArUco board that is printed on both sides.
    """
    return _native.cameras.board_svg(dict(locals()))
