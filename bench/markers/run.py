#!/usr/bin/env python3
"""Prints the figures of docs/benchmarks/markers.md."""

import json
import subprocess
from pathlib import Path
from typing import Any

BENCH = Path(__file__).resolve().parents[2] / "build" / "bench" / "markers_bench"


def run(*command: object) -> Any:
    words = [str(word) for word in command]
    return json.loads(subprocess.run(words, check=True, capture_output=True).stdout)


def table(header: str, rows: list[str]) -> None:
    print(f"| {header} |\n|{'---|' * (header.count('|') + 1)}")
    print("".join(f"| {row} |\n" for row in rows), flush=True)


def tracking() -> None:
    rows = []
    for detector, scene, frames in [
        ("centroid", "clean", 4_000),
        ("centroid", "clean", 40_000),
        ("centroid", "cluttered", 4_000),
        ("edges", "clean", 1_000),
    ]:
        result = run(BENCH, "track", detector, scene, frames)
        rows.append(
            f"{detector} | {scene} | {frames:,} | {result['sets_per_second']:,.0f}"
            f" | {result['right']:.1%} | {result['peak_mb']:.0f}"
        )
    table("Detector | Scene | Frame sets | Sets a second | Right | Peak memory (MB)", rows)


if __name__ == "__main__":
    tracking()
