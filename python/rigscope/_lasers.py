"""Lasers beside a camera: `rigscope calibrate lasers`."""

import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _native
from ._errors import InputError, UndeterminedError
from ._inputs import Saved, is_path, saved_as_files, to_json
from ._native import core
from ._result import determined
from ._rigs import Rig
from ._types import Path


class LaserCalibration(Rig):
    """The rig with its lasers: docs/formats/lasers.md."""

    def __init__(self, outcome: core.Outcome, exports: tuple[str, str] | None) -> None:
        super().__init__(outcome)
        self._exports = exports

    def ros_launch(self) -> str:
        """A ROS 2 launch file that publishes each determined laser's static transform."""
        return self._exported()[0]

    def urdf(self) -> str:
        """A URDF robot with a fixed joint for each determined laser."""
        return self._exported()[1]

    def _exported(self) -> tuple[str, str]:
        if self._exports is None:
            raise UndeterminedError(self._outcome.failure())
        return self._exports

    @property
    def done(self) -> bool:
        """Whether every laser is known to the accuracy asked for."""
        return bool(self["done"])

    @property
    def next(self) -> dict[str, Any] | None:
        """Where to hold the board next: `camera_from_board`, and `advice` in words."""
        advice: dict[str, Any] | None = self._fields.get("next")
        return advice


class LaserCalibrator:
    """Calibrates lasers as views arrive, and says where to hold the board next."""

    def __init__(
        self,
        rig: Saved | None,
        *,
        board: tuple[int, int] | str,
        square: float,
        seed: int = 1,
        threads: int | None = None,
        views: Path | None = None,
        # Written by scripts/signatures.py from the declared options:
        charuco: str | None = None,
        board_size: ArrayLike | None = None,
        camera: str | None = None,
        solver: Literal["default", "zhang-pless"] = "default",
        planner: Literal["default", "paper", "none"] = "default",
        workspace: ArrayLike | None = None,
        max_tilt: float | None = None,
        accuracy: ArrayLike | None = None,
        range_offset: float | None = None,
        rectified: bool = False,
        parent: str | None = None,
        parent_pose: ArrayLike | None = None,
    ) -> None:
        """Start without views.

        Args:
            rig: A result of `calibrate_cameras`, or a file that `read_rig` reads. None takes
                the lens from the CameraInfo in `views`.
            views: The bag that `add_files` will be given, to tell of its cameras.

        Keyword Args:
            board: Inner corners, where four squares meet: one less than the squares each way.
            square: The side of a square. In metres.
            charuco: A ChArUco board with this dictionary, such as 4x4_1000, or 'auto'.
            board_size: The whole panel's width and height, centred on the pattern. It helps with
                few views.
            camera: The camera whose frame is used (default: the first).
            solver: Fit lasers and boards together, or use the plain baseline.
            planner: Advise by predicted covariance, by Xie's MC-GMM with PGDL-PCA, or not at all.
            workspace: Two corners of a box for the board's centre, in the camera's frame (default:
                near the views so far).
            max_tilt: Largest advised angle between the board's and the camera's z (default 55deg).
                In radians.
            accuracy: Done when 95% bounds on every laser's error are within this angle and length
                (default 0.3deg,10mm).
            range_offset: How much too long all ranges are known to be (default: estimate it, or
                allow for it). In metres.
            rectified: The images are rectified, so their lens is the projection matrix. Topics
                named image_rect are taken so anyway.
            parent: The frame that the exports for ROS hang from: one in the bag's /tf_static, the
                camera's link, or a laser (default: the camera's optical frame).
            parent_pose: The camera's optical frame in that parent, where no bag tells it.
        """
        with saved_as_files(dict(locals()), "rig") as saved:
            self._calibrator = _native.lasers.Calibrator(saved)
        self._threads = threads
        self._lock = threading.RLock()  # The work is done without the GIL.

    def add_view(self, view: Mapping[str, Any]) -> LaserCalibration:
        """Add a view, and give the result so far. One that cannot be used changes nothing.

        A view is a line of a views file as a dict, with `image` (a path) or `corners`, and `scans`:
        `{"corners": array, "scans": {"left": {"angle_min", "angle_increment", "ranges": array}}}`.
        A 3D lidar's scan is `{"points": array}` with a row for each point, or `{"file": path}`.
        """
        with self._lock:
            self._calibrator.add_view(to_json(view))
            return self.result()

    def add_files(
        self,
        path: Path | None = None,
        *,
        images: Path | Mapping[str, Path] | None = None,
        scans: Path | Mapping[str, Path] | None = None,
        range_scale: float | None = None,
        # Written by scripts/signatures.py from the declared options:
        angle_min: float | None = None,
        angle_max: float | None = None,
        angle_increment: float | None = None,
        range_unit: str | None = None,
        beams: str | None = None,
        image_topic: str | Sequence[str] | None = None,
        scan_topic: str | Sequence[str] | None = None,
    ) -> LaserCalibration:
        """Add the views of a JSON Lines file or bag, or of image and scan files.

        Args:
            images: A pattern, or one for each camera's name.
            scans: A pattern, or one for each laser's name.
            range_scale: Metres per unit of the scan files, instead of `range_unit`.

        Keyword Args:
            angle_min: For range lists: the first beam's angle. In radians.
            angle_max: For range lists: the last beam's angle. In radians.
            angle_increment: For range lists: the step between beams; negative is clockwise. In
                radians.
            range_unit: The unit of scan files (default m).
            beams: Look for the board only among the beams FIRST:LAST, counted from 0.
            image_topic: A bag's images (default: its only such topic).
            scan_topic: A bag's scans (default: all LaserScan and PointCloud2 topics).
        """
        arguments = dict(locals(), threads=self._threads)
        if (path is None) == (images is None) or (images is None) != (scans is None):
            raise InputError("give one source of views: a file, or images with scans")
        arguments["images"] = {"": images} if is_path(images) else images or {}
        arguments["scans"] = {"laser": scans} if is_path(scans) else scans or {}
        with self._lock:
            self._calibrator.add_files(arguments)
            return self.result()

    def result(self) -> LaserCalibration:
        """The result so far. A laser that the views do not yet determine has the pose None."""
        with self._lock:
            return LaserCalibration(*self._calibrator.solve({"threads": self._threads}))


def calibrate_lasers(
    rig: Saved | None,
    views: Path | Iterable[Mapping[str, Any]],
    *,
    board: tuple[int, int] | str,
    square: float,
    seed: int = 1,
    threads: int | None = None,
    # Written by scripts/signatures.py from the declared options:
    charuco: str | None = None,
    board_size: ArrayLike | None = None,
    camera: str | None = None,
    solver: Literal["default", "zhang-pless"] = "default",
    planner: Literal["default", "paper", "none"] = "default",
    workspace: ArrayLike | None = None,
    max_tilt: float | None = None,
    accuracy: ArrayLike | None = None,
    range_offset: float | None = None,
    rectified: bool = False,
    parent: str | None = None,
    parent_pose: ArrayLike | None = None,
) -> LaserCalibration:
    """Place lasers relative to a camera, from a JSON Lines file, a bag, or views as dicts.

    With a bag, `rig` may be None to take its CameraInfo.
    `LaserCalibrator` also takes separate image and scan files.

    Keyword Args:
        board: Inner corners, where four squares meet: one less than the squares each way.
        square: The side of a square. In metres.
        charuco: A ChArUco board with this dictionary, such as 4x4_1000, or 'auto'.
        board_size: The whole panel's width and height, centred on the pattern. It helps with few
            views.
        camera: The camera whose frame is used (default: the first).
        solver: Fit lasers and boards together, or use the plain baseline.
        planner: Advise by predicted covariance, by Xie's MC-GMM with PGDL-PCA, or not at all.
        workspace: Two corners of a box for the board's centre, in the camera's frame (default: near
            the views so far).
        max_tilt: Largest advised angle between the board's and the camera's z (default 55deg). In
            radians.
        accuracy: Done when 95% bounds on every laser's error are within this angle and length
            (default 0.3deg,10mm).
        range_offset: How much too long all ranges are known to be (default: estimate it, or allow
            for it). In metres.
        rectified: The images are rectified, so their lens is the projection matrix. Topics named
            image_rect are taken so anyway.
        parent: The frame that the exports for ROS hang from: one in the bag's /tf_static, the
            camera's link, or a laser (default: the camera's optical frame).
        parent_pose: The camera's optical frame in that parent, where no bag tells it.

    Raises:
        UndeterminedError: The views do not determine a laser. Its `result` has the advice.
    """
    options: dict[str, Any] = dict(locals())
    options["views"] = views if is_path(views) else None
    calibrator = LaserCalibrator(**options)
    if not isinstance(views, str) and isinstance(views, Iterable):
        for view in views:
            calibrator._calibrator.add_view(to_json(view))
        return determined(calibrator.result())
    return determined(calibrator.add_files(views))
