"""Scores `rigscope fuse` at the optical samples that it was not given."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation, Slerp

Array = NDArray[np.float64]

# The two files, and the span of optical time in which the body moves.
RECORDINGS = {
    "broad-02": ("imu.csv", "optical.csv", (40.1, 153.1)),
    "broad-21": ("imu.csv", "optical.csv", (36.3, 154.3)),
    "tumvi-room4": ("imu0.csv", "mocap0.csv", (-np.inf, np.inf)),
}


@dataclass
class Case:
    imu: Array
    poses: Array
    moving: tuple[float, float]


@dataclass
class Errors:
    position_mm: float
    angle_deg: float
    coverage: float


def load(data: Path, name: str) -> Case:
    imu_file, optical_file, moving = RECORDINGS[name]
    imu, poses = (
        np.loadtxt(data / "fusion" / name / file, delimiter=",", skiprows=1)
        for file in (imu_file, optical_file)
    )
    if imu[0, 0] > 1e15:  # Nanoseconds since 1970.
        start = imu[0, 0]
        for table in (imu, poses):
            table[:, 0] = (table[:, 0] - start) * 1e-9
    return Case(imu, poses, moving)


def rotations(table: Array) -> Rotation:
    return Rotation.from_quat(table[:, [5, 6, 7, 4]])


def disguised(case: Case) -> Case:
    """The IMU's clock three days on, and other optical body and world frames."""
    world, body = Rotation.from_rotvec([[1.1, -0.7, 2.0], [-2.2, 0.4, 0.9]])
    imu, poses = case.imu.copy(), case.poses.copy()
    imu[:, 0] += 3 * 86400 + 0.4321
    attitude = rotations(poses)
    poses[:, 1:4] = world.apply(poses[:, 1:4] + attitude.apply([0.02, -0.01, 0.015])) + [3, -2, 1]
    poses[:, [5, 6, 7, 4]] = (world * attitude * body).as_quat()
    return Case(imu, poses, case.moving)


def save(path: Path, header: str, table: Array) -> Path:
    np.savetxt(path, table, delimiter=",", header=header, comments="", fmt="%.7f")
    return path


def write_case(case: Case, folder: Path, rate: float, with_orientation: bool) -> NDArray[np.bool_]:
    """Writes imu.csv and optical.csv, and returns which poses became fixes."""
    times = case.poses[:, 0]
    step = np.median(np.diff(times))
    given = np.round((times - times[0]) / step) % round(1 / (rate * step)) == 0
    save(folder / "imu.csv", "t,gx,gy,gz,ax,ay,az", case.imu)
    columns = ["t", "x", "y", "z", "qw", "qx", "qy", "qz"][: 8 if with_orientation else 4]
    save(folder / "optical.csv", ",".join(columns), case.poses[given, : len(columns)])
    return given


def fuse(program: Path, folder: Path, *flags: str) -> tuple[dict, Array]:
    files = ["--imu", "imu.csv", "--optical", "optical.csv", "-o", "out.csv"]
    command = [str(program), "fuse", *files, "--json", *flags]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise RuntimeError(done.stderr)
    (folder / "fuse.json").write_text(done.stdout)
    return json.loads(done.stdout), np.loadtxt(folder / "out.csv", delimiter=",", skiprows=1)


def score(case: Case, given: NDArray[np.bool_], track: Array, with_orientation: bool) -> Errors:
    times, fixes = case.poses[:, 0], case.poses[given, 0]
    # A dropout spoils the interval between fixes that it lengthens.
    interval = np.diff(fixes)[np.clip(np.searchsorted(fixes, times) - 1, 0, len(fixes) - 2)]
    first, last = max(case.moving[0], fixes[0] + 1), min(case.moving[1], fixes[-1], track[-1, 0])
    keep = ~given & (times > first) & (times < last) & (interval < 1.5 * np.median(interval))
    truth = case.poses[keep]
    error = CubicSpline(track[:, 0], track[:, 1:4])(truth[:, 0]) - truth[:, 1:4]
    sd = np.column_stack([np.interp(truth[:, 0], track[:, 0], s) for s in track[:, 11:14].T])
    turn = Slerp(track[:, 0], rotations(track))(truth[:, 0]).inv() * rotations(truth)
    if not with_orientation:  # Positions cannot show how the markers' axes lie on the IMU.
        turn = turn * turn.mean().inv()
    return Errors(
        1000 * np.sqrt(np.mean(np.sum(error**2, axis=1))),
        np.degrees(np.sqrt(np.mean(turn.magnitude() ** 2))),
        np.mean(np.abs(error) <= 1.96 * sd),
    )


def measure(
    program: Path, folder: Path, case: Case, with_orientation: bool
) -> tuple[Errors, Errors, Errors]:
    """The filter at 10 Hz, the filter at 5 Hz and the smoother at 5 Hz."""

    def run(rate: float, *flags: str) -> Errors:
        given = write_case(case, folder, rate, with_orientation)
        return score(case, given, fuse(program, folder, *flags)[1], with_orientation)

    return run(10), run(5), run(5, "--smooth")
