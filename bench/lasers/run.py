#!/usr/bin/env python3
"""Prints the laser calibration's figures as Markdown, and plots error against views.

Needs `cmake --build build --target rigscope rigscope-vision laser_trials laser_subsets`.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]

# A point-to-plane fit of 13 of the views, with its standard deviations.
TAPAS_ROTATION = (1.599, -1.615, 0.893)
TAPAS_TRANSLATION_MM = (44, 283, 586)
TAPAS_SD_MM = (2, 11, 10)
# Plane fits of 40 views, without and with a range offset.
VLP16_ROTATION = (1.3555, -1.2322, 1.1150)
VLP16_TRANSLATIONS = ((0.009, -0.166, -0.088), (0.011, -0.155, -0.130))


def calibrate(build: Path, rig: str, flags: str, images: Path, scans: Path) -> dict[str, Any]:
    command = [str(build / "rigscope"), "calibrate", "lasers", "--json", "--rig", str(HERE / rig)]
    command += [*flags.split(), "--images", str(images), "--scans", f"laser={scans}"]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode not in (0, 1):
        raise SystemExit(run.stderr)
    laser: dict[str, Any] = json.loads(run.stdout)["lasers"][0]
    return laser


def quaternion(rodrigues: tuple[float, ...]) -> list[float]:
    angle = math.hypot(*rodrigues)
    return [math.cos(angle / 2), *(math.sin(angle / 2) * part / angle for part in rodrigues)]


def degrees_between(a: tuple[float, ...], b: tuple[float, ...]) -> float:
    dot = sum(x * y for x, y in zip(quaternion(a), quaternion(b), strict=True))
    return math.degrees(2 * math.acos(min(1.0, abs(dot))))


def print_tapas(build: Path, folder: Path) -> None:
    print("| TAPAS | RMS | View left out | Position ± 1 SD (mm) | From the reference rotation |")
    print("|---|---|---|---|---|")
    pairs = zip(TAPAS_TRANSLATION_MM, TAPAS_SD_MM, strict=True)
    print(f"| Reference | 4.67 mm | 5.2 mm | {', '.join(f'{t} ± {sd}' for t, sd in pairs)} | |")
    flags = "--board 8x5 --square 100mm --angle-min -90deg --angle-max 90deg --range-unit mm"
    for solver in ("default", "zhang-pless"):
        laser = calibrate(
            build,
            "tapas-rig.json",
            f"{flags} --solver {solver}",
            folder / "*.png",
            folder / "*.log",
        )
        pose = laser["camera_from_laser"]
        position = ", ".join(
            f"{1e3 * t:.0f} ± {1e3 * math.sqrt(pose['covariance'][21 + 7 * k]):.0f}"
            for k, t in enumerate(pose["translation"])
        )
        turn = degrees_between(tuple(pose["rotation"]), TAPAS_ROTATION)
        bound = math.degrees(laser["accuracy"]["rotation"])
        print(
            f"| `--solver {solver}` | {1e3 * laser['rms']:.2f} mm "
            f"| {1e3 * laser['leave_one_out_rms']:.2f} mm | {position} "
            f"| {turn:.2f}° (95% bound {bound:.2f}°) |"
        )


def print_vertical_boards(build: Path, folder: Path) -> None:
    flags = "--board 11x8 --square 19mm"
    laser = calibrate(
        build, "vertical-boards-rig.json", flags, folder / "images", folder / "lasers"
    )
    print(f"\nUpright boards: {laser['status']}. {laser.get('finding', '')}\n")


def print_vlp16(build: Path, folder: Path) -> None:
    print(
        "| vlp16 | From the references | 95% bound | Range offset | Time |\n|---|---|---|---|---|"
    )
    command = [str(build / "rigscope"), "calibrate", "lasers", "--json", "--board", "7x5"]
    command += ["--square", "95mm", "--rig", f"{folder}/camera.yaml", f"{folder}/views.jsonl"]
    for name, flags in (("Planes", []), ("Planes and edges", ["--board-size", "850mm,610mm"])):
        start = time.perf_counter()
        run = subprocess.run(command + flags, capture_output=True, text=True, check=True)
        seconds = time.perf_counter() - start
        laser = json.loads(run.stdout)["lasers"][0]
        pose, bound, offset = laser["camera_from_laser"], laser["accuracy"], laser["range_offset"]
        apart = [f"{1e3 * math.dist(pose['translation'], t):.0f}" for t in VLP16_TRANSLATIONS]
        print(
            f"| {name} | {degrees_between(tuple(pose['rotation']), VLP16_ROTATION):.2f}°, "
            f"{' and '.join(apart)} mm | {math.degrees(bound['rotation']):.2f}°, "
            f"{1e3 * bound['translation']:.0f} mm | {1e3 * offset['value']:.0f} mm, "
            f"{'corrected' if offset['corrected'] else 'allowed for'} | {seconds:.1f} s |"
        )
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    data = os.environ.get("RIGSCOPE_DATA", ROOT.parent / "shared" / "data")
    parser.add_argument("--data", type=Path, default=data, help="the public recordings")
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--trials", type=int, default=100)
    arguments = parser.parse_args()
    build: Path = arguments.build
    if (arguments.data / "lasers").is_dir():
        print_tapas(build, arguments.data / "lasers" / "tapas")
        print_vertical_boards(build, arguments.data / "lasers" / "vertical-boards")
        print_vlp16(build, arguments.data / "lasers" / "vlp16")
        subsets = [build / "bench" / "laser_subsets", arguments.data / "lasers"]
        sys.stdout.flush()
        subprocess.run([*subsets, HERE / "tapas-rig.json"], check=True)
        print()
    else:
        print(f"No recordings in {arguments.data}: only the simulation runs.\n")
    program = str(build / "bench" / "laser_trials")
    runs: tuple[tuple[str, int, list[str]], ...] = (
        ("laser-trials", arguments.trials, []),
        ("laser-harder", arguments.trials // 2, ["harder"]),
    )
    for name, trials, keys in runs:
        plot = build / "bench" / f"{name}.html"
        print(f"{trials} trials, plotted in {plot}:\n", flush=True)
        subprocess.run([program, str(trials), str(plot), *keys], check=True)
        print()


if __name__ == "__main__":
    main()
