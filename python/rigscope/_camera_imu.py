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
) -> Rig:
    """Find each camera's pose on an IMU, and the offset of their clocks.

    The result is the rig with the fields of docs/formats/camera-imu.md.

    Args:
        rig: The calibrated cameras. None takes the lenses from the bag's CameraInfo.
        imu: The IMU's recording, or its gyro's and accelerometer's.
        cameras: For each camera's name, its images, video, corner table or topic. None takes all
            the image topics of the IMU's bag.
        imu_noise: A result of `noise`, or Kalibr's imu.yaml.
    """
    arguments = dict(locals())
    arguments["cameras"] = [f"{name}={os.fspath(path)}" for name, path in (cameras or {}).items()]
    with saved_as_files(arguments, "rig", "imu_noise") as saved:
        return Rig(_native.camera_imu.calibrate(saved))
