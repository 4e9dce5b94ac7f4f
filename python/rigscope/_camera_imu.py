"""An IMU among cameras: `rigscope calibrate camera-imu`."""

import os
from collections.abc import Mapping, Sequence

from . import _native
from ._inputs import Saved, saved_as_files
from ._rigs import Rig
from ._types import Path


def calibrate_camera_imu(
    rig: Saved | None,
    imu: Path | Sequence[Path],
    cameras: Mapping[str, Path] | None = None,
    *,
    imu_noise: Saved | None = None,
    threads: int | None = None,
    # Written by scripts/signatures.py from the declared options:
    board: tuple[int, int] | str | None = None,
    square: float | None = None,
    charuco: str | None = None,
    aprilgrid: tuple[int, int] | str | None = None,
    spacing: float | None = None,
    circles: tuple[int, int] | str | None = None,
    staggered_circles: tuple[int, int] | str | None = None,
    target: Path | None = None,
    rate_hz: float | None = None,
    time_offset: float | None = None,
    kalibr: Path | None = None,
    openvins: Path | None = None,
    vins: Path | None = None,
    orbslam: Path | None = None,
) -> Rig:
    """Find each camera's pose on an IMU, and the offset of their clocks.

    The result is the rig with the fields of docs/formats/camera-imu.md.

    Args:
        rig: The calibrated cameras. None takes the lenses from the bag's CameraInfo.
        imu: The IMU's recording, or its gyro's and accelerometer's.
        cameras: For each camera's name, its images, video, corner table or topic. None takes all
            the image topics of the IMU's bag.
        imu_noise: A result of `noise`, or Kalibr's imu.yaml.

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
        rate_hz: The cameras' frame rate (default: times come from stamps). In hertz.
        time_offset: IMU time less camera time, roughly, if the motion repeats (default: found). In
            seconds.
        kalibr: Write Kalibr's camchain-imucam.yaml.
        openvins: Write OpenVINS's kalibr_imucam_chain.yaml.
        vins: Write the keys for VINS-Fusion.
        orbslam: Write the keys for ORB-SLAM3.
    """
    arguments = dict(locals())
    arguments["cameras"] = [f"{name}={os.fspath(path)}" for name, path in (cameras or {}).items()]
    with saved_as_files(arguments, "rig", "imu_noise") as saved:
        return Rig(_native.camera_imu.calibrate(saved))
