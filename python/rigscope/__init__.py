"""Measure the noise of a motion-tracking rig, calibrate it, and track with it.

Each job is a function that takes files or NumPy arrays and returns a `Result`: the JSON, summary
and report of the command that does the same job. Lengths are in metres, times in seconds and
angles in radians. An option left at None has the command's default.

>>> result = rigscope.noise(samples, rate_hz=120)
>>> result.to_dict()["channels"][0]["model"]["white"]
"""

from ._camera_imu import calibrate_camera_imu
from ._cameras import calibrate_cameras
from ._errors import InputError, MissingFileError, UndeterminedError
from ._fusion import FilterCounts, Fusion, LiveFilter, Trajectory, calibrate_imu, correct_imu, fuse
from ._lasers import LaserCalibration, LaserCalibrator, calibrate_lasers
from ._markers import MarkerTrack, calibrate_pivot, track_markers
from ._native import core as _core
from ._noise import Curve, NoiseResult, compare, noise, simulate_noise
from ._patches import PatchFrame, PatchTracker, PatchTracks, track_patches
from ._recording import Channel, Recording, read
from ._result import Result
from ._rigs import Rig, board_svg, layout_rig, read_rig

__version__: str = _core.version

__all__ = [
    "Channel",
    "Curve",
    "FilterCounts",
    "Fusion",
    "InputError",
    "LaserCalibration",
    "LaserCalibrator",
    "LiveFilter",
    "MarkerTrack",
    "MissingFileError",
    "NoiseResult",
    "PatchFrame",
    "PatchTracker",
    "PatchTracks",
    "Recording",
    "Result",
    "Rig",
    "Trajectory",
    "UndeterminedError",
    "board_svg",
    "calibrate_camera_imu",
    "calibrate_cameras",
    "calibrate_imu",
    "calibrate_lasers",
    "calibrate_pivot",
    "compare",
    "correct_imu",
    "fuse",
    "layout_rig",
    "noise",
    "read",
    "read_rig",
    "simulate_noise",
    "track_markers",
    "track_patches",
]
