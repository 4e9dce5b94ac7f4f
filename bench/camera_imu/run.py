#!/usr/bin/env python3
"""Prints the figures of docs/benchmarks/camera-imu.md."""

import gzip
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

ROOT = Path(__file__).resolve().parents[2]
EUROC = Path(os.environ.get("RIGSCOPE_DATA", ROOT.parent / "shared" / "data")) / "camera-imu/euroc"
# cam0's imu_from_camera, as the data set's authors published it.
PUBLISHED_ROTATION = Rotation.from_rotvec([-0.01709, 0.02328, 1.55578])
PUBLISHED_TRANSLATION = np.array([-0.0216, -0.0647, 0.0098])


def calibrate(cameras: list[str], folder: Path = EUROC) -> Any:
    command = [str(ROOT / "build/rigscope"), "calibrate", "camera-imu", "--json"]
    command += ["--rig", str(EUROC / "rig.json"), "--imu", str(EUROC / "imu.csv.gz")]
    command += ["--aprilgrid", "6x6", "--square", "88mm"]
    for name in cameras:
        command += ["--camera", f"{name}={folder / name}.csv.gz"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def imu_from_camera(camera: Any, key: str = "camera_from_imu") -> tuple[Any, Any]:
    rotation = Rotation.from_rotvec(camera[key]["rotation"]).inv()
    return rotation, -rotation.apply(camera[key]["translation"])


def calibrate_half(second: bool) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        for name in ("cam0.csv.gz", "cam1.csv.gz"):
            header, *rows = gzip.decompress((EUROC / name).read_bytes()).splitlines(keepends=True)
            times = np.array([int(row.split(b",")[0]) for row in rows])
            kept = np.array(rows)[(times > times[0] + (times[-1] - times[0]) // 2) == second]
            Path(folder, name).write_bytes(gzip.compress(header + b"".join(kept), 1))
        return calibrate(["cam0", "cam1"], Path(folder))


def differences_in_margins(a: Any, b: Any) -> list[float]:
    """Of each camera's six coordinates and the time offset, over their joint 95% margins."""
    ratios: list[float] = []
    for cameras in zip(a["cameras"], b["cameras"], strict=True):
        one, other = (camera["camera_from_imu"] for camera in cameras)
        turn = Rotation.from_rotvec(one["rotation"]) * Rotation.from_rotvec(other["rotation"]).inv()
        step = np.r_[turn.as_rotvec(), np.subtract(one["translation"], other["translation"])]
        variance = np.add(one["covariance"], other["covariance"]).reshape(6, 6).diagonal()
        ratios += list(abs(step) / (1.96 * np.sqrt(variance)))
    offsets = [result["time_offset"] for result in (a, b)]
    margin = np.hypot(*(offset["high"] - offset["value"] for offset in offsets))
    return [*ratios, abs(offsets[0]["value"] - offsets[1]["value"]) / margin]


def print_euroc() -> None:
    start = time.perf_counter()
    both = calibrate(["cam0", "cam1"])
    print(f"Both cameras: {time.perf_counter() - start:.1f} s")
    rotation, translation = imu_from_camera(both["cameras"][0])
    distance = np.linalg.norm(translation - PUBLISHED_TRANSLATION)
    print(
        f"From the published pose: {1000 * distance:.1f} mm, "
        f"{np.degrees((rotation * PUBLISHED_ROTATION.inv()).magnitude()):.2f}°; "
        f"time offset {1000 * both['time_offset']['value']:.2f} ms"
    )
    left, right = (imu_from_camera(calibrate([f"cam{c}"])["cameras"][c]) for c in (0, 1))
    baseline = left[0].inv().apply(right[1] - left[1])
    error = baseline - imu_from_camera(both["cameras"][1], "camera_from_world")[1]
    print(f"Each camera alone, against the stereo baseline: {np.round(1000 * error, 2)} mm")
    ratios = differences_in_margins(calibrate_half(False), calibrate_half(True))
    print(f"The halves' differences over their margins: {np.round(ratios, 2)}")


if __name__ == "__main__":
    if EUROC.is_dir():
        print_euroc()
    print(flush=True)
    subprocess.run([ROOT / "build/bench/camera_imu_trials"], check=True)
