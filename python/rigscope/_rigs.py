"""Camera rigs and their boards: `rigscope rig`, `board` and the map of `simulate cameras`."""

import warnings
from typing import Literal

from numpy.typing import ArrayLike

from . import _native
from ._inputs import Floats, Path, size_text
from ._result import Result


class Rig(Result):
    """Calibrated cameras: docs/formats/rig.md."""

    def project(self, points: ArrayLike) -> Floats:
        """The pixels (points, cameras, 2) of world points (points, 3); NaN where out of view."""
        return _native.cameras.project(self.to_json(), points)

    def export(
        self, *, opencv: Path | None = None, ros: Path | None = None, kalibr: Path | None = None
    ) -> None:
        """Write other programs' formats. It warns of what they cannot hold.

        Args:
            opencv: A folder for OpenCV YAML, NAME.yml for each camera.
            ros: A folder for ROS camera_info, NAME.yaml for each camera.
            kalibr: The file of a Kalibr camchain.
        """
        for warning in _native.cameras.export(dict(locals(), rig=self.to_json())):
            warnings.warn(warning, stacklevel=2)

    def error_map(
        self,
        workspace: ArrayLike | None = None,
        *,
        noise_px: float | None = None,
        cells: int | None = None,
        threads: int | None = None,
    ) -> Result:
        """Predict a marker's error and coverage over a box: docs/formats/layout.md.

        Args:
            workspace: The box's lowest and highest corner, with z up.
            noise_px: A marker's noise in the images.
            cells: How many places along x and along y.
        """
        return Result(_native.cameras.error_map(dict(locals(), rig=self.to_json())))


def read_rig(*paths: Path) -> Rig:
    """Read rig files, OpenCV YAML, ROS camera_info, Kalibr camchains or projection matrices."""
    return Rig(_native.cameras.read_rigs(paths))


def layout_rig(
    layout: Literal["semicircle", "line", "ring"] = "semicircle",
    *,
    cameras: int | None = None,
    radius: float | None = None,
    height: float | None = None,
    target: ArrayLike | None = None,
    size: tuple[int, int] | None = None,
    fov: float | None = None,
) -> Rig:
    """An exact rig around a table, for `Rig.error_map` to judge before anything is mounted.

    Args:
        cameras: How many.
        radius: Their distance from the origin, along the table.
        height: Their height above it.
        target: The point that they look at.
        size: The images' width and height.
        fov: The angle across the image; by default the lenses are those of Parnian's thesis.
    """
    return Rig(_native.cameras.layout_rig(dict(locals(), size=size_text(size))))


def board_svg(
    board: tuple[int, int] | str,
    square: float,
    *,
    charuco: str | None = None,
    marker: float | None = None,
) -> str:
    """The SVG text of a calibration board, to print at true scale.

    Args:
        board: The inner corners in a row and in a column.
        square: The side of a square, in metres.
        charuco: A ChArUco board's dictionary, such as "4x4_1000".
        marker: The side of its markers; by default 75% of a square.
    """
    return _native.cameras.board_svg(dict(locals(), board=size_text(board)))
