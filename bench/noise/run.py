"""Print the noise job's speed beside allantools and NumPy, then its accuracy.

Usage: python bench/noise/run.py [--build FOLDER] [--only speed|accuracy]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import allantools
import numpy as np
from numpy.typing import NDArray

sys.path.append(str(Path(__file__).resolve().parents[1]))
from gnu_time import Cost, measure

RATE_HZ = 120
NINE_HOURS = 9 * 3600 * RATE_HZ
Samples = NDArray[np.float64]


def numpy_hampel_count(samples: Samples, half_window: int) -> int:
    """The outliers of the exact 3-sigma filter, whose windows shrink at the ends."""

    def count(windows: Samples, centres: Samples) -> int:
        median = np.median(windows, axis=1)
        mad = np.median(np.abs(windows - median[:, None]), axis=1)
        return int(np.sum(np.abs(centres - median) > 3 * 1.482602218505602 * mad))

    windows = np.lib.stride_tricks.sliding_window_view(samples, 2 * half_window + 1)
    block = 256  # Keeps the copies in the cache, which is NumPy's best case.
    total = sum(
        count(windows[i : i + block], windows[i : i + block, half_window])
        for i in range(0, len(windows), block)
    )
    for end in (samples, samples[::-1]):
        total += sum(
            count(end[None, : i + half_window + 1], end[i : i + 1]) for i in range(half_window)
        )
    return total


def allantools_oadev(samples: Samples, taus: list[float]) -> tuple[float, Samples]:
    start = time.process_time()
    dev = allantools.oadev(samples, RATE_HZ, "freq", np.array(taus) * (1 + 1e-9))[1]
    return time.process_time() - start, dev


def whole_job(program: Path, folder: Path, hours: int, markers: int) -> Cost:
    file = folder / "still.c3d"
    faults = ["--spikes", "1e-4", "--gaps", "1e-3"]
    size = ["--duration", f"{hours}h", "--markers", str(markers)]
    measure(program, "simulate", "noise", *size, *faults, "-o", file)
    return measure(program, "noise", file, "--distance", "M1,M2", "--report", folder / "noise.html")


def row(task: str, ours: float, peer: str, theirs: float) -> None:
    print(f"| {task} | {ours:.3g} s | {peer} | {theirs:.3g} s | {theirs / ours:.1f}× |")


def speed(build: Path, folder: Path) -> None:
    samples = np.random.default_rng(1).normal(size=NINE_HOURS)
    samples.tofile(folder / "samples.f64")
    ours = json.loads(
        subprocess.check_output([build / "bench/noise_speed", folder / "samples.f64", str(RATE_HZ)])
    )
    curves = [allantools_oadev(samples, ours["tau"]) for _ in range(7)]
    np.testing.assert_allclose(ours["dev"], curves[0][1], rtol=1e-8)
    start = time.process_time()
    outliers = numpy_hampel_count(samples, RATE_HZ)
    numpy_seconds = time.process_time() - start
    np.testing.assert_equal(ours["outliers"], outliers)

    program = build / "rigscope"
    nine = whole_job(program, folder, 9, 2)
    print("| Task, 3,888,000 samples a channel | rigscope | Peer | Its time | Ratio |")
    print("|---|---|---|---|---|")
    fastest_curve = min(seconds for seconds, _ in curves)
    row(f"OADEV at {len(ours['tau'])} τ, one thread", ours["oadev"], "allantools", fastest_curve)
    row("Hampel filter at 3σ, one thread", ours["hampel"], "NumPy", numpy_seconds)
    row("Default cleaning, one thread", ours["default_cleaning"], "NumPy", numpy_seconds)
    seven = sum(seconds for seconds, _ in curves)
    row(f"The whole job, {os.cpu_count()} threads", nine.seconds, "allantools, 7 curves", seven)

    print("\n| Whole job | Time | Peak memory |\n|---|---|---|")
    for name, cost in (
        ("9 h, 2 markers", nine),
        ("9 h, 6 markers", whole_job(program, folder, 9, 6)),
        ("90 h, 2 markers", whole_job(program, folder, 90, 2)),
    ):
        print(f"| {name} | {cost.seconds:.3g} s | {cost.megabytes:.0f} MB |")

    starts = []
    for _ in range(20):
        start = time.perf_counter()
        subprocess.run([program, "--version"], check=True, capture_output=True)
        starts.append(time.perf_counter() - start)
    print(f"\n`rigscope --version` takes {1e3 * float(np.median(starts)):.1f} ms.\n", flush=True)


def accuracy(build: Path) -> None:
    studies = {"coverage": 210, "laws": 100, "white": 200, "solvers": 42, "health": 100, "imu": 50}
    for study, trials in studies.items():
        subprocess.run([build / "bench/noise_accuracy", study, str(trials)], check=True)
        print(flush=True)
    real = Path(__file__).with_name("real_recordings.py")
    subprocess.run([sys.executable, real, "--build", build], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path(__file__).parents[2] / "build")
    parser.add_argument("--only", choices=["speed", "accuracy"])
    arguments = parser.parse_args()
    if arguments.only != "accuracy":
        with tempfile.TemporaryDirectory() as folder:
            speed(arguments.build, Path(folder))
    if arguments.only != "speed":
        accuracy(arguments.build)


if __name__ == "__main__":
    main()
