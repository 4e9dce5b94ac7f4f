"""Solves the same corners with rigscope and with mrcal-calibrate-cameras, and scores both alike."""

import contextlib
import importlib
import io
import json
import runpy
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from numpy.typing import NDArray

mrcal = importlib.import_module("mrcal")
optimize = importlib.import_module("scipy.optimize")
opencv = importlib.import_module("cv2")  # Loaded now, so that mrcal is not charged for it.

Array = NDArray[np.float64]
MODEL = "LENSMODEL_OPENCV5"


@dataclass
class Corners:
    """Each camera's rows of frame, corner, u, v, width, height."""

    columns: int
    rows: int
    square: float
    tables: dict[str, Array]

    def frames(self) -> list[int]:
        return sorted({int(frame) for table in self.tables.values() for frame in table[:, 0]})

    def only(self, frames: list[int]) -> "Corners":
        tables = {name: t[np.isin(t[:, 0], frames)] for name, t in self.tables.items()}
        return Corners(self.columns, self.rows, self.square, tables)

    def points(self, bow: Array) -> Array:
        """Both programs bow the board by 1 - x^2 and 1 - y^2; rigscope adds a twist."""
        ids = np.arange(self.columns * self.rows)
        column, row = ids % self.columns, ids // self.columns
        x, y = 2 * column / (self.columns - 1) - 1, 2 * row / (self.rows - 1) - 1
        height = np.stack([1 - x * x, 1 - y * y, x * y], axis=1) @ bow
        return np.stack([column * self.square, row * self.square, height], axis=1)


@dataclass
class Solution:
    intrinsics: list[Array]
    camera_from_world: Array
    board: Array
    seconds: float = 0
    rms_px: float = 0
    rejected: float = 0


def solve_with_rigscope(program: Path, corners: Corners, folder: Path, *flags: str) -> Solution:
    command = [str(program), "calibrate", "cameras", "--json", "--square", str(corners.square)]
    command += ["--board", f"{corners.columns}x{corners.rows}", *flags]
    for name, table in corners.tables.items():
        path = folder / f"part-{name}.csv"
        header = "frame,corner,u,v,width,height"
        np.savetxt(path, table, fmt="%.10g", delimiter=",", header=header, comments="")
        command += ["--camera", f"{name}={path}"]
    rig = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    cameras = rig["cameras"]
    poses = [camera["camera_from_world"] for camera in cameras]
    bow = np.array([rig["board"]["bow"][term]["value"] for term in ("x", "y", "twist")])
    return Solution(
        [np.array([c["fx"], c["fy"], c["cx"], c["cy"], *c["distortion"]]) for c in cameras],
        np.array([pose["rotation"] + pose["translation"] for pose in poses]),
        corners.points(bow) + (rig["board"].get("dents") or 0),
    )


def write_corner_list(corners: Corners, path: Path) -> None:
    lines = ["# filename x y level"]
    for name, table in corners.tables.items():
        for frame in np.unique(table[:, 0]):
            seen = {int(row[1]): f"{row[2]} {row[3]} 0" for row in table[table[:, 0] == frame]}
            for corner in range(corners.columns * corners.rows):
                lines.append(f"{name}-{int(frame):03}.png {seen.get(corner, '0 0 -')}")
    path.write_text("\n".join(lines) + "\n")


def solve_with_mrcal(corners: Corners, focal: float, folder: Path) -> Solution:
    """Runs mrcal's own program, counting the CPU time of its seeding and optimising only."""
    write_corner_list(corners, folder / "corners.vnl")
    size = next(iter(corners.tables.values()))[0, 4:6]
    arguments = ["mrcal-calibrate-cameras", "--corners-cache", str(folder / "corners.vnl")]
    arguments += ["--lensmodel", MODEL, "--focal", str(focal), "--outdir", str(folder)]
    arguments += ["--object-spacing", str(corners.square), "--object-width-n", str(corners.columns)]
    arguments += ["--object-height-n", str(corners.rows), "--valid-intrinsics-region-parameters"]
    arguments += ["1e6", "1e6", "1e6", "0", "0", "--imagersize", *(str(int(n)) for n in size)]
    arguments += ["--", *(f"{name}-*.png" for name in corners.tables)]
    calls: list[tuple[float, dict[str, Any], Any]] = []

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*positional: Any, **named: Any) -> Any:
            start = time.process_time()
            result = function(*positional, **named)
            calls.append((time.process_time() - start, named, result))
            if named.get("do_optimize_calobject_warp"):
                raise SystemExit  # The last solve; reports and uncertainty maps follow.
            return result

        return call

    with (
        mock.patch.object(mrcal, "optimize", timed(mrcal.optimize)),
        mock.patch.object(mrcal, "seed_stereographic", timed(mrcal.seed_stereographic)),
        mock.patch.object(sys, "argv", arguments),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
        contextlib.suppress(SystemExit),
    ):
        runpy.run_path(str(shutil.which(arguments[0])), run_name="__main__")
    _, inputs, statistics = calls[-1]
    kept = inputs["observations_board"][..., 2].ravel() > 0
    residuals = statistics["x"][: 2 * kept.size].reshape(-1, 2)[kept]
    return Solution(
        list(inputs["intrinsics"]),
        np.vstack([np.zeros(6), inputs["extrinsics_rt_fromref"]]),
        corners.points(np.append(inputs["calobject_warp"], 0)),
        sum(seconds for seconds, _, _ in calls),
        float(np.sqrt(np.mean(np.sum(residuals**2, axis=1)))),
        1 - kept.sum() / sum(len(table) for table in corners.tables.values()),
    )


def project(points: Array, lens: Array) -> Array:
    """mrcal has OpenCV's five and eight terms, but not the four of its fisheye."""
    if len(lens) > 8:
        return np.asarray(mrcal.project(points, f"LENSMODEL_OPENCV{len(lens) - 4}", lens))
    flat = points[np.newaxis, :, :2] / points[:, 2:]
    return np.asarray(
        opencv.fisheye.distortPoints(flat, np.eye(3), lens[4:])[0] * lens[:2] + lens[2:4]
    )


def frame_distances(solution: Solution, corners: Corners) -> Array:
    """The distances of one frame's corners, none rejected, with only the board's pose fitted."""
    views = [(c, t) for c, t in enumerate(corners.tables.values()) if len(t) > 0]

    def residuals(world_from_board: Array) -> Array:
        parts = []
        for camera, table in views:
            pose = mrcal.compose_rt(solution.camera_from_world[camera], world_from_board)
            points = mrcal.transform_point_rt(pose, solution.board[table[:, 1].astype(int)])
            parts.append(project(points, solution.intrinsics[camera]) - table[:, 2:4])
        return np.concatenate(parts).ravel()

    camera, table = max(views, key=lambda view: len(view[1]))
    lens = solution.intrinsics[camera]
    rays = (table[:, 2:4] - lens[2:4]) / lens[:2]  # Near enough for a start.
    flat = corners.points(np.zeros(3))[table[:, 1].astype(int)]
    _, turn, shift = opencv.solvePnP(flat, rays, np.eye(3), None)
    world_from_camera = mrcal.invert_rt(solution.camera_from_world[camera])
    start = mrcal.compose_rt(world_from_camera, np.concatenate([turn, shift]).ravel())
    return np.asarray(np.hypot(*optimize.least_squares(residuals, start).fun.reshape(-1, 2).T))


def held_out(solve: Callable[[Corners], Solution], corners: Corners, folds: int) -> Array:
    distances = []
    for fold in range(folds):
        spared = corners.frames()[fold::folds]
        solution = solve(corners.only([f for f in corners.frames() if f not in spared]))
        distances += [frame_distances(solution, corners.only([frame])) for frame in spared]
    return np.concatenate(distances)
