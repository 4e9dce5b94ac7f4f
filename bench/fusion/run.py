#!/usr/bin/env python3
"""Prints the figures of docs/benchmarks/fusion.md.

Needs NumPy, SciPy, the built programs and the targets `fusion_bench` and `fusion_faults`.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import accuracy
import numpy as np
import numpy_filter

sys.path.append(str(Path(__file__).resolve().parents[1]))
from gnu_time import measure

ROOT = Path(__file__).resolve().parents[2]


def table(header: list[str], rows: list[list[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(row) + " |")
    print(flush=True)


def output(*command: str | Path) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def real(build: Path, data: Path, folder: Path) -> None:
    rows = []
    for name in accuracy.RECORDINGS:
        case = accuracy.load(data, name)
        variants = {
            "poses": (case, True),
            "positions": (case, False),
            "poses, disguised": (accuracy.disguised(case), True),
            "positions, disguised": (accuracy.disguised(case), False),
        }
        for label, (variant, posed) in variants.items():
            runs = accuracy.measure(build / "rigscope", folder, variant, posed)
            coverages = [100 * run.coverage for run in runs]
            rows.append(
                [
                    name,
                    label,
                    *(f"{run.position_mm:.2f}" for run in runs),
                    f"{max(run.angle_deg for run in runs):.2f}°",
                    f"{min(coverages):.0f}% to {max(coverages):.0f}%",
                ]
            )
    columns = ["Filter, 10 Hz", "Filter, 5 Hz", "Smoother, 5 Hz", "Worst angle", "In 95% band"]
    table(["Recording", "Fixes", *columns], rows)


def speed(build: Path, data: Path, folder: Path) -> None:
    program = build / "rigscope"
    case = accuracy.load(data, "broad-21")
    given = accuracy.write_case(case, folder, 10, with_orientation=True)
    result, _ = accuracy.fuse(program, folder)
    start = time.process_time()
    rotation = accuracy.rotations(case.poses[:1])[0].as_matrix()
    track = numpy_filter.run(case.imu, case.poses[given], rotation, result["time_offset"]["value"])
    peer = len(case.imu) / (time.process_time() - start)
    if np.linalg.norm(track[-1, :3] - case.poses[-1, 1:4]) > 0.01:
        raise RuntimeError("the NumPy filter lost the track")
    rows = [["NumPy filter, 18 states", f"{peer:,.0f}", "1"]]
    for line in output(build / "bench/fusion_bench", "speed", folder).splitlines():
        name, rate = line.split("\t")
        rows.append([name, f"{round(float(rate), -3):,.0f}", f"{float(rate) / peer:.0f}"])
    table(["broad-21, 10 fixes a second", "IMU samples a second", "Times NumPy"], rows)

    def fuse(imu: Path, optical: Path, *flags: str) -> list[str]:
        files = ("--imu", imu, "--optical", optical, "-o", folder / "out.csv")
        wall, cpu, megabytes = min(measure(program, "fuse", *files, *flags) for _ in range(3))
        return [f"{wall:.1f} s", f"{cpu:.1f} s", f"{megabytes:.0f} MB"]

    rows = [
        [
            f"{name}, every fix",
            *fuse(data / "fusion" / name / imu, data / "fusion" / name / optical),
        ]
        for name, (imu, optical, _) in accuracy.RECORDINGS.items()
    ]
    output(program, "simulate", "tool", "-o", folder, "--duration", "1h", "--imu-rate", "200")
    hour = fuse(folder / "imu.csv", folder / "optical.csv", "--smooth")
    table(
        ["Whole command", "Wall time", "CPU time", "Peak memory"],
        [*rows, ["1 h at 200 Hz, smoothed", *hour]],
    )


def trials(build: Path, _data: Path, _folder: Path) -> None:
    print(output(build / "bench/fusion_bench", "trials", "40"))


def faults(build: Path, data: Path, folder: Path) -> None:
    arguments: list[str | Path] = []
    rows = []
    for recording in sorted((data / "fusion").iterdir()):
        imu, optical = sorted(recording.iterdir())
        result = folder / f"{recording.name}.json"
        command = (build / "rigscope", "fuse", "--imu", imu, "--optical", optical, "--json")
        result.write_text(output(*command))
        arguments += [imu, optical, result]
        rows.append([recording.name])
        for fit in map(json.loads, (result.read_text(), output(*command, "--fix-rate", "10"))):
            doubted = sum(fit["not_valid"][why] for why in ("contradicted", "unconfirmed", "clock"))
            rows[-1] += [f"{fit['valid_share']:.1%}", f"{doubted / fit['samples']:.1%}"]
    print(output(build / "bench/fusion_faults", "650", "1", *arguments))
    table(["Clean recording", "Valid", "In doubt", "Valid at 10 Hz", "In doubt at 10 Hz"], rows)


def demo(build: Path, _data: Path, folder: Path) -> None:
    runs = json.loads(output(build / "rigscope", "demo", "fuse", "-o", folder, "--json"))["runs"]
    cells = [f"{1e3 * r['position_rms']:.2f} mm, {np.degrees(r['angle_rms']):.2f}°" for r in runs]
    rows = [[runs[i]["filter"], *cells[i : i + 3]] for i in range(0, len(runs), 3)]
    table(["Filter", "20 fps", "10 fps", "5 fps"], rows)


def imu(build: Path, data: Path, _folder: Path) -> None:
    def calibrate(*arguments: str | Path) -> dict:
        return json.loads(output(build / "rigscope", "calibrate", "imu", "--json", *arguments))

    def apart(sensor: dict, theirs: list[float]) -> str:
        ours = np.array([scale["value"] for scale in sensor["scale"]])
        return f"{100 * np.max(np.abs(ours / theirs - 1)):.3f}%"

    xsens = calibrate(data / "imu/xsens-positions/*.txt", "--gravity", "9.81744")
    session = data / "imu/six-faces/annotated_session.csv"
    faces = calibrate(session, "--rate", "204.8", "--gravity", "9.81", "--turn=-360deg")
    stored = json.loads((data / "imu/six-faces/example_cal.json").read_text())
    thermal = calibrate(data / "imu/thermal/imu_raw_data.csv")["temperature"]
    tk_accel, tk_gyro = [2.41278e-3, 2.42712e-3, 2.41168e-3], [2.09295e-4, 2.09899e-4, 2.09483e-4]
    rows = [
        ["xsens-positions: one-second means from g", f"{xsens['gravity_rms']:.4f} m/s²"],
        ["… accelerometer scales from imu_tk's", apart(xsens["accelerometer"], tk_accel)],
        ["… gyro scales from imu_tk's", apart(xsens["gyro"], tk_gyro)],
        [
            "six-faces: accelerometer scales from imucal's",
            apart(faces["accelerometer"], 1 / np.diag(stored["K_a"])),
        ],
        [
            "… gyro scales from imucal's",
            apart(faces["gyro"], np.radians(1 / np.diag(stored["K_g"]))),
        ],
        [
            "thermal: gyro y's deviation",
            f"{thermal['sd_before'][1]:.4f} to {thermal['sd_after'][1]:.5f}",
        ],
    ]
    table(["IMU calibration", "Result"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (real, faults, trials, demo, speed, imu)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    default_data = os.environ.get("RIGSCOPE_DATA", ROOT.parent / "shared/data")
    parser.add_argument("--data", type=Path, default=default_data)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    for name in arguments.parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](arguments.build.resolve(), arguments.data.resolve(), Path(folder))


if __name__ == "__main__":
    main()
