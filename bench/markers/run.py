#!/usr/bin/env python3
"""Prints the figures of docs/benchmarks/markers.md.

Needs the targets rigscope-vision and markers_bench, the public photographs, ffmpeg and OpenCV's
Python package. Name parts to run only those: trial, speed.
"""

import argparse
import os
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))
from results import run, table

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("RIGSCOPE_DATA", ROOT.parent / "shared" / "data"))
PROGRAM = ROOT / "build" / "rigscope-vision"
BENCH = ROOT / "build" / "bench" / "markers_bench"
SEEDS = range(108, 126)
"""Each kind of scene at each speed. No threshold was chosen on these."""


def trial(folder: Path) -> None:
    import trial as scoring

    totals: dict[tuple[int, str], Counter[str]] = defaultdict(Counter)
    for seed in SEEDS:
        scene, own = scoring.scene_in(folder, DATA, seed)
        blobs = [scoring.round_blobs(own / f"cam{c}.mp4") for c in range(4)]
        for cameras in (2, 4):
            for method, rows in (
                ("rigscope", scoring.track_with_rigscope(PROGRAM, own, cameras)),
                ("subtraction", scoring.track_with_opencv(scene, blobs[:cameras])),
            ):
                totals[cameras, method] += scoring.score(scene, own, cameras, rows)
    lines = []
    for (cameras, method), counts in totals.items():
        true = counts["written"] - counts["false"]
        inside = f"{counts['inside'] / 3 / true:.1%}" if method == "rigscope" else "none given"
        lines.append(
            f"{cameras} | {method} | {counts['visible']:,} of {counts['in view']:,}"
            f" | {counts['tracked'] / counts['visible']:.1%}"
            f" | {counts['false'] / counts['written']:.2%} | {inside}"
            f" | {counts['microns'] / true / 1e3:.1f}"
        )
    table(
        "Cameras | Method | Visible frames, of those in view | Tracked | False points"
        " | Within the 95% interval | Mean error (mm)",
        lines,
    )


def speed(_: Path) -> None:
    rows = []
    for way, detector, scene, frames in [
        ("recording", "sphere", "clean", 4_000),
        ("recording", "sphere", "cluttered", 4_000),
        ("recording", "sphere", "cluttered", 20_000),
        ("live", "sphere", "cluttered", 4_000),
        ("live", "edges", "clean", 1_000),
    ]:
        result = run(BENCH, way, detector, scene, frames)
        rows.append(
            f"{way} | {detector} | {scene} | {frames:,} | {result['sets_per_second']:,.0f}"
            f" | {result['right']:.1%} | {result['peak_mb']:.0f}"
        )
    table("Way | Detector | Scene | Frame sets | Sets a second | Right | Peak memory (MB)", rows)


def main() -> None:
    parts = {part.__name__: part for part in (trial, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--keep", type=Path, help="a folder for the scenes, which are then reused")
    arguments = parser.parse_args()
    for name in arguments.parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](arguments.keep or Path(folder))


if __name__ == "__main__":
    main()
