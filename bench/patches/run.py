#!/usr/bin/env python3
"""Prints the patch tracker's figures as Markdown tables.

Build first: cmake --build build --target benchmarks rigscope rigscope-vision
Needs numpy and statsmodels, and the recordings in $RIGSCOPE_DATA or ../shared/data.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import statsmodels.api as sm

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
DATA = Path(os.environ.get("RIGSCOPE_DATA", ROOT.parent / "shared" / "data"))


def heading(text: str) -> None:
    print(f"\n### {text}\n", flush=True)


def benchmark(name: str, *arguments: str | Path) -> None:
    subprocess.run([BUILD / "bench" / name, *arguments], check=True)


def compare_with_statsmodels(path: Path) -> None:
    """Fits the tracker's own design matrix again, and compares the covariances."""
    fit = json.loads(path.read_text())
    rows = np.reshape(fit["rows"], (-1, 12))
    # The affine model has no keystone, which is columns 6 and 7.
    model = sm.OLS(rows[:, -1], np.delete(rows[:, :-1], [6, 7], axis=1))
    lags = {"maxlags": fit["lag"], "use_correction": False}
    peers = {"hc": model.fit(cov_type="HC0"), "hac": model.fit(cov_type="HAC", cov_kwds=lags)}
    print("| Estimator | Trace | statsmodels | Largest difference, as a correlation |")
    print("|---|---|---|---|")
    for name, peer in peers.items():
        ours = np.reshape(fit[name], (9, 9))[:6, :6]
        theirs = peer.cov_params()[:6, :6]
        scale = np.sqrt(np.outer(np.diag(theirs), np.diag(theirs)))
        worst = np.max(np.abs(ours - theirs) / scale)
        print(f"| {name.upper()} | {np.trace(ours):.7f} | {np.trace(theirs):.7f} | {worst:.0e} |")


def peak_megabytes(command: list[str | Path]) -> float:
    """Reads the child's own high-water mark; getrusage would include this script's."""
    peak = 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        while child.poll() is None:
            for line in Path(f"/proc/{child.pid}/status").read_text().splitlines():
                if line.startswith("VmHWM:"):
                    peak = int(line.split()[1])
            time.sleep(0.005)
    if child.returncode != 0:
        raise subprocess.CalledProcessError(child.returncode, command)
    return peak / 1024


def memory(folder: Path) -> None:
    """Plays a short scene back and forth, for more and more frames."""
    program = BUILD / "rigscope"
    subprocess.run([program, "simulate", "range", "-o", folder], check=True, capture_output=True)
    print("| Frames | Peak memory with CSV, C3D and report (MB) |\n|---|---|")
    for frames in (200, 2000):
        order = [29 - abs(k % 58 - 29) for k in range(frames)]
        lines = [f"{k} intensity/{i:06}.png {k} range/{i:06}.png\n" for k, i in enumerate(order)]
        (folder / "list.txt").write_text("".join(lines))
        command: list[str | Path] = [program, "track", "patches", "--range-scale", "0.1mm"]
        for flag, name in {
            "--intensity": "list.txt",
            "--rig": "rig.json",
            "--points": "points.csv",
            "-o": "tracks.csv",
            "--c3d": "tracks.c3d",
            "--report": "report.html",
        }.items():
            command += [flag, folder / name]
        print(f"| {frames} | {peak_megabytes(command):.1f} |")


def pairs() -> None:
    arguments: list[str | Path] = []
    for name, files, step in [
        ("rubberwhale", ["frame10.png", "frame11.png", "flow10.flo.gz"], "0"),
        ("hydrangea", ["frame10.png", "frame11.png", "flow10.flo.gz"], "0"),
        ("cones", ["im2.png", "im6.png", "disp2.pgm"], "0.25"),
    ]:
        arguments += [name, *(DATA / "range" / name / file for file in files), step]
    benchmark("patches_pairs", *arguments)


def main() -> None:
    parts = sys.argv[1:] or ["experiments", "coverage", "pairs", "recordings", "speed", "memory"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if "experiments" in parts:
            heading("The paper's experiments")
            benchmark("patches_experiments", "25", folder / "regression.json")
            heading("HC and HAC against statsmodels")
            compare_with_statsmodels(folder / "regression.json")
        if "coverage" in parts:
            heading("Scenes that break the model")
            benchmark("patches_coverage")
        if "pairs" in parts:
            heading("Real pairs with known motion")
            pairs()
        if "recordings" in parts:
            heading("Recordings")
            benchmark("patches_recordings", DATA / "range")
        if "speed" in parts:
            heading("Speed")
            benchmark("patches_speed")
        if "memory" in parts:
            heading("Memory")
            memory(folder)


if __name__ == "__main__":
    main()
