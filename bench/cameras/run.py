#!/usr/bin/python3
"""Prints the camera figures of docs/benchmarks/cameras.md.

Needs the targets rigscope, rigscope-vision and cameras_bench, the public recordings, and Debian's
mrcal (hence the system's Python). Name parts to run only those: real, halves, fisheye, demo,
intervals.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).resolve().parents[1]))
from results import run, table

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("RIGSCOPE_DATA", ROOT.parent / "shared" / "data")) / "cameras"
PROGRAM = ROOT / "build" / "rigscope"
BENCH = ROOT / "build" / "bench" / "cameras_bench"

# Columns, rows, square, further flags, and each camera's pattern.
RECORDINGS: dict[str, tuple[int, int, float, list[str], dict[str, str]]] = {
    "stereo-opencv": (9, 6, 0.025, [], {name: f"{name}*.jpg" for name in ("left", "right")}),
    "four-charuco": (
        7,
        10,
        0.024,
        ["--charuco", "4x4_1000"],
        {name: name for name in ("back", "mid", "side", "top")},
    ),
}


def compare_on(name: str, folder: Path) -> list[str]:
    import against_mrcal as peer
    import numpy as np

    columns, rows, square, flags, cameras = RECORDINGS[name]
    board = f"{columns}x{rows}"
    flags = [*flags, *(f"--camera={c}={DATA / name / files}" for c, files in cameras.items())]
    flags += ["--board", board, "--square", str(square), "--save-corners", str(folder)]
    rig = run(PROGRAM, "calibrate", "cameras", "--json", *flags)
    paths = {camera: folder / f"{camera}.csv" for camera in cameras}
    tables = {camera: np.loadtxt(p, delimiter=",", skiprows=1) for camera, p in paths.items()}
    corners = peer.Corners(columns, rows, square, tables)
    focal = round(rig["cameras"][0]["fx"], -2)  # mrcal needs a guess.
    models: list[list[str]] = [[], ["--no-dents", "--model=pinhole"]]  # The second is mrcal's.
    # In turns, and the quickest of each, so that other load on the machine falls on all alike.
    turns = [
        (
            peer.solve_with_mrcal(corners, focal, folder),
            [
                run(BENCH, "solve", board, square, *paths.values(), *model)
                for model in ([], ["--like-mrcal"])
            ],
        )
        for _ in range(7)
    ]
    theirs = min((turn[0] for turn in turns), key=lambda solution: solution.seconds)

    def row(solver: str, rms: float, rejected: float, errors: Any, distances: list[float]) -> str:
        lengths = ", ".join(f"{1e3 * distance:.2f}" for distance in distances)
        held_out = f"{np.sqrt(np.mean(errors**2)):.3f}, {np.median(errors):.3f}"
        return f"`{name}` | {solver} | {rms:.3f} | {rejected:.1%} | {held_out} | {lengths}"

    def own_row(index: int) -> str:
        model = models[index]
        fit = run(PROGRAM, "calibrate", "cameras", "--json", *flags, *model) if model else rig
        errors = peer.held_out(
            lambda c: peer.solve_with_rigscope(PROGRAM, c, folder, *model), corners, 5
        )
        distances = [b["distance"]["value"] for b in fit["baselines"][: len(cameras) - 1]]
        seconds = min((turn[1][index] for turn in turns), key=lambda times: times["solve"])
        solver = "rigscope, mrcal's model" if model else "rigscope"
        rejected = fit["rejected_corners"] / fit["corners"]
        return row(solver, fit["rms_px"], rejected, errors, distances) + "".join(
            f" | {1e3 * s:.0f} ({theirs.seconds / s:.1f}x)" for s in seconds.values()
        )

    their_error = peer.held_out(lambda c: peer.solve_with_mrcal(c, focal, folder), corners, 5)
    their_distances = list(np.linalg.norm(theirs.camera_from_world[1:, 3:], axis=1))
    return [
        *map(own_row, range(len(models))),
        row("mrcal", theirs.rms_px, theirs.rejected, their_error, their_distances)
        + f" | {1e3 * theirs.seconds:.0f} |",
    ]


def real(folder: Path) -> None:
    table(
        "Data | Solver | RMS (px) | Rejected | Held out: RMS, median (px)"
        " | From the first camera (mm) | Solve (ms) | With error estimates (ms)",
        [row for name in RECORDINGS for row in compare_on(name, folder)],
    )
    infrared = DATA / "stereo-ir-marker"
    flags = ["--rig", infrared / "P1_P2.txt", "--tracks", infrared / "tracks.csv", "--json"]
    track = run(PROGRAM, "track", "markers", *flags)
    frames = f"{track['markers'][0]['frames']:,} of {track['frames']:,}"
    print(f"`stereo-ir-marker`: {frames} frames reproject at {track['rms_px']:.4f} px RMS.\n")


def halves(folder: Path) -> None:
    import real_sets

    table(
        "Data | Differences | Outside | RMS, in deviations", real_sets.halves(PROGRAM, DATA, folder)
    )


def fisheye(folder: Path) -> None:
    import real_sets

    header = "Solver | Corners found by | Views | RMS (px) | fx | cx | cy"
    table(header, real_sets.fisheye(PROGRAM, DATA, folder))


def demo(folder: Path) -> None:
    methods = run(PROGRAM, "demo", "cameras", "--json", "-o", folder)["methods"]
    table(
        "Method | Frames | RMS (mm) | Worst (mm)",
        [
            f"{m['method']} | {m['frames']} | {1e3 * m['rms']:.3f} | {1e3 * m['worst']:.3f}"
            for m in methods
        ],
    )


def intervals(_: Path) -> None:
    result = run(BENCH, "intervals", 20)
    rows = [f"Lens and pose parameters | {result['parameters']['inside']:.1%} |"]
    for rig in ("calibrated", "true"):
        track = result[rig]
        rows.append(f"Track, {rig} rig | {track['inside']:.1%} | {1e3 * track['rms']:.3f}")
    table("Quantity | Within its 95% interval | RMS (mm)", rows)


def main() -> None:
    parts = {part.__name__: part for part in (real, halves, fisheye, demo, intervals)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    for name in parser.parse_args().parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
