"""Real recordings: whether their halves agree within the intervals, and a fisheye beside OpenCV."""

import importlib
import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np

opencv = importlib.import_module("cv2")


def calibrate(program: Path, *flags: object) -> Any:
    command = [str(word) for word in (program, "calibrate", "cameras", "--json", *flags)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def estimates(rig: Any) -> dict[str, tuple[float, float]]:
    """Each focal length, centre and baseline, with its standard deviation."""
    found = {
        f"{camera['name']} {key}": (camera[key], camera["sd"][key])
        for camera in rig["cameras"]
        for key in ("fx", "fy", "cx", "cy")
        if camera["sd"][key] > 0
    }
    for baseline in rig["baselines"]:
        distance = baseline["distance"]
        deviation = (distance["high"] - distance["low"]) / 3.92
        found[f"{baseline['from']} {baseline['to']}"] = (distance["value"], deviation)
    return found


def differences(program: Path, board: list[str], cameras: list[str], folder: Path) -> list[float]:
    """Between the first and the second half of the frames, in standard deviations."""
    rig = calibrate(program, *board, *(f"--camera={c}" for c in cameras), "--save-corners", folder)
    names = [camera["name"] for camera in rig["cameras"]]
    tables = [np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1) for name in names]
    middle = np.median(np.unique(np.concatenate([table[:, 0] for table in tables])))
    parts = []
    for is_first in (True, False):
        for name, table in zip(names, tables, strict=True):
            half = table[(table[:, 0] <= middle) == is_first]
            header = "frame,corner,u,v,width,height"
            np.savetxt(folder / f"{name}.csv", half, "%.17g", ",", header=header, comments="")
        flags = (f"--camera={name}={folder / name}.csv" for name in names)
        parts.append(estimates(calibrate(program, *board, *flags)))
    pairs = [(parts[0][key], parts[1][key]) for key in parts[0]]
    return [(a - b) / np.hypot(sd_a, sd_b) for (a, sd_a), (b, sd_b) in pairs]


def summary(name: str, scores: list[float]) -> str:
    outside = int(np.sum(np.abs(scores) > 1.96))
    return f"{name} | {len(scores)} | {outside} | {np.sqrt(np.mean(np.square(scores))):.2f}"


def halves(program: Path, data: Path, folder: Path) -> list[str]:
    euroc = data.parent / "camera-imu" / "euroc"
    webcams = data / "untriggered"
    sets = {
        "stereo-opencv": (
            ["--board=9x6", "--square=25mm"],
            [f"{name}={data}/stereo-opencv/{name}*.jpg" for name in ("left", "right")],
        ),
        "four-charuco": (
            ["--board=7x10", "--square=24mm", "--charuco=4x4_1000"],
            [f"{name}={data}/four-charuco/{name}" for name in ("back", "mid", "side", "top")],
        ),
        "fisheye": (["--board=8x6", "--square=30mm"], [f"{data}/fisheye"]),
        "untriggered": (
            [f"--target={webcams}/charuco.toml", f"--lenses={webcams}/camera_array.toml"],
            [f"{webcams}/xy_CHARUCO.csv"],
        ),
        "euroc": (
            ["--aprilgrid=6x6", "--square=88mm", "--size=752x480"],
            [f"{name}={euroc / name}.csv.gz" for name in ("cam0", "cam1")],
        ),
    }
    scores = {f"`{name}`": differences(program, *flags, folder) for name, flags in sets.items()}
    scores["all"] = [score for own in scores.values() for score in own]
    return [summary(name, own) for name, own in scores.items()]


def fisheye(program: Path, data: Path, folder: Path) -> list[str]:
    """OpenCV's own chain, and then both solvers on the same corners with a flat board."""
    flags = ["--board=8x6", "--square=30mm", f"--camera=own={data}/fisheye"]
    stop = (opencv.TERM_CRITERIA_EPS + opencv.TERM_CRITERIA_MAX_ITER, 100, 1e-8)

    def own_row(solver: str, *more: object) -> str:
        fit = calibrate(program, *flags, *more)["cameras"][0]
        lens = f"{fit['fx']:.1f} | {fit['cx']:.1f} | {fit['cy']:.1f}"
        return f"{solver} | rigscope | {fit['views']} | {fit['rms_px']:.3f} | {lens}"

    def their_row(finder: str, views: list[Any]) -> str:
        points = np.array([[[i % 8, i // 8, 0]] for i in range(48)], float).reshape(1, -1, 3)
        rms, k, *_ = opencv.fisheye.calibrate(
            [points] * len(views),
            [view.reshape(1, -1, 2).astype(float) for view in views],
            images[0].shape[::-1],
            None,
            None,
            flags=opencv.fisheye.CALIB_RECOMPUTE_EXTRINSIC | opencv.fisheye.CALIB_FIX_SKEW,
            criteria=stop,
        )
        lens = f"{k[0, 0]:.1f} | {k[0, 2]:.1f} | {k[1, 2]:.1f}"
        return f"OpenCV {opencv.__version__} | {finder} | {len(views)} | {rms:.3f} | {lens}"

    images = [opencv.imread(str(path), 0) for path in sorted((data / "fisheye").glob("*.jpg"))]
    searches = [(image, *opencv.findChessboardCorners(image, (8, 6))) for image in images]
    theirs = [opencv.cornerSubPix(i, c, (5, 5), (-1, -1), stop) for i, ok, c in searches if ok]
    rows = [own_row("rigscope", "--save-corners", folder)]
    rows.append(
        own_row("rigscope, flat board, no rejection", "--no-bow", "--no-dents", "--reject=0")
    )
    ours = np.loadtxt(folder / "own.csv", delimiter=",", skiprows=1)[:, 2:4].reshape(-1, 48, 2)
    return [*rows, their_row("rigscope", list(ours)), their_row("OpenCV", theirs)]
