"""Scores rigscope, and background subtraction with OpenCV's triangulation, on the scenes."""

import itertools
import json
import subprocess
from collections import Counter
from pathlib import Path

import cv2
import numpy as np
from scenes import FRAMES, HEIGHT, WIDTH, Array, Scene

VISIBLE_LEVELS = 20
"""A camera sees the ball if it is wholly in the image, and changes it by this much on average."""


def track_with_rigscope(program: Path, folder: Path, cameras: int) -> Array:
    """Rows of x, y, z and their deviations."""
    output = folder / f"track{cameras}.csv"
    flags = [f"--camera=cam{c}={folder}/cam{c}.mp4" for c in range(cameras)]
    flags += [f"--rig={folder}/rig.json", "--threads=1", f"--output={output}"]
    done = subprocess.run([program, "track", "markers", *flags], capture_output=True)
    (folder / f"said{cameras}.txt").write_bytes(done.stdout + done.stderr)
    if done.returncode == 1:
        return np.full((FRAMES, 6), np.nan)
    done.check_returncode()
    return np.genfromtxt(output, delimiter=",", skip_header=1)[:, 1:7]


def round_blobs(video: Path) -> list[list[tuple[float, Array]]]:
    """In each frame, the five roundest regions that differ from the median image."""
    capture = cv2.VideoCapture(str(video))
    frames = [cv2.cvtColor(capture.read()[1], cv2.COLOR_BGR2GRAY) for _ in range(FRAMES)]
    background = np.median(frames[::9], axis=0).astype(np.uint8)
    found = []
    for frame in frames:
        change = cv2.blur(cv2.absdiff(frame, background), (3, 3))
        mask = (change > VISIBLE_LEVELS).astype(np.uint8)
        blobs = []
        for outline in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
            m = cv2.moments(outline)
            if 4 <= m["m00"] <= 3000:
                roundness = m["m00"] / (np.pi * cv2.minEnclosingCircle(outline)[1] ** 2)
                blobs.append((roundness, np.array([m["m10"], m["m01"]]) / m["m00"]))
        found.append(sorted(blobs, key=lambda blob: -blob[0])[:5])
    return found


def track_with_opencv(scene: Scene, blobs: list[list[list[tuple[float, Array]]]]) -> Array:
    """Each frame's point is the one that the most and the roundest blobs agree on, within 3 px."""
    lens = np.array(
        [[scene.focal, 0, (WIDTH - 1) / 2], [0, scene.focal, (HEIGHT - 1) / 2], [0, 0, 1]]
    )
    matrices = [lens @ np.c_[r, -r @ eye] for r, eye in zip(scene.turns, scene.eyes, strict=True)]
    rows = np.full((FRAMES, 6), np.nan)
    for frame in range(FRAMES):
        best = 0.0
        seen = [camera[frame] for camera in blobs]
        for a, b in itertools.combinations(range(len(seen)), 2):
            for (_, p), (_, q) in itertools.product(seen[a], seen[b]):
                point = cv2.triangulatePoints(matrices[a], matrices[b], p, q)[:, 0]
                point = point[:3] / point[3]
                pixel, scale = scene.project(a, point)
                if scale < 0 or np.hypot(*(pixel - p)) > 3:
                    continue
                pixels = [scene.project(c, point)[0] for c in range(len(seen))]
                score = sum(
                    max((r for r, at in own if np.hypot(*(at - pixel)) < 3), default=0)
                    for own, pixel in zip(seen, pixels, strict=True)
                )
                if score > best:
                    best, rows[frame, :3] = score, point
    return rows


def score(scene: Scene, folder: Path, cameras: int, rows: Array) -> Counter[str]:
    """A point is false if the ball is away, or some camera sees it over 2 px outside the ball."""
    contrast = np.array(json.loads((folder / "truth.json").read_text())["contrast"])[:, :cameras]
    counts: Counter[str] = Counter()
    for frame, row in enumerate(rows):
        is_visible = (contrast[frame] >= VISIBLE_LEVELS).sum() >= 2
        counts["in view"] += (contrast[frame] > 0).sum() >= 2
        counts["visible"] += is_visible
        if np.isnan(row[0]):
            continue
        counts["written"] += 1
        truth = scene.marker(frame)
        views = [(scene.project(c, row[:3])[0], *scene.project(c, truth)) for c in range(cameras)]
        if not scene.is_there(frame) or any(
            np.hypot(*(found - pixel)) > scene.radius * scale + 2 for found, pixel, scale in views
        ):
            counts["false"] += 1
            continue
        counts["tracked"] += is_visible
        counts["inside"] += (np.abs(row[:3] - truth) <= 1.96 * row[3:]).sum()
        counts["microns"] += int(1e6 * np.linalg.norm(row[:3] - truth))
    return counts


def scene_in(folder: Path, data: Path, seed: int) -> tuple[Scene, Path]:
    scene, own = Scene(seed), folder / str(seed)
    if not (own / "truth.json").exists():
        own.mkdir(parents=True, exist_ok=True)
        scene.write(data, own)
    return scene, own
