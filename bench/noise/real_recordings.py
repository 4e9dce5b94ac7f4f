"""Print how the noise job does on the quarters of long real recordings.

Usage: python bench/noise/real_recordings.py [--build FOLDER] [--verbose] ['FILE FLAGS' ...]

Without files, it takes those in $RIGSCOPE_DATA/noise, or in ../shared/data beside the checkout.
"""

import argparse
import itertools
import json
import os
import shlex
import subprocess
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
RECORDINGS = [
    "adis16405/adis16405_counts.csv.gz --rate 100",
    "adis16405-second/counts.csv.gz --rate 100",
    "gps-1pps/phase.txt.gz --rate 1 --phase",
    "mpu6050/gyroscope.csv",
    "stable32-ocxo/ocxo_frequency.txt --rate 1",
    "vive-drift/poses.txt.gz --rate 5",
]
Fields = dict[str, Any]


class Study:
    def __init__(self, program: Path, folder: Path, verbose: bool) -> None:
        self.program, self.folder, self.verbose = program, folder, verbose

    def run(self, *arguments: object) -> Fields:
        command = [str(word) for word in (self.program, *arguments, "--json")]
        result: Fields = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
        return result

    def say(self, *words: object) -> None:
        if self.verbose:
            print("   ", *words)

    def quarters(self, source: list[str], whole: Fields, counts: Counter[str]) -> None:
        first = whole["channels"][0]
        quarter = first["samples"] / first["rate_hz"] / 4
        paths = [self.folder / f"quarter{k}.json" for k in range(4)]
        for k, path in enumerate(paths):
            cut = ["--from", k * quarter, "--to", (k + 1) * quarter]
            part = self.run("noise", *source, *cut, "-o", path)
            for own, full in zip(part["channels"], whole["channels"], strict=True):
                if own["status"] == full["status"] == "still":
                    self.hold(own, full, counts)
        for before, after in itertools.permutations(paths, 2):
            findings = self.run("compare", before, after)["findings"]
            worse = [finding["message"] for finding in findings if finding["kind"] == "worse"]
            counts.update(pairs=1, worse=bool(worse))
            for message in worse:
                self.say(message)

    def hold(self, part: Fields, whole: Fields, counts: Counter[str]) -> None:
        truth = dict(zip(whole["curve"]["tau"], whole["curve"]["dev"], strict=True))
        curve = part["curve"]
        for tau, low, high in zip(curve["tau"], curve["low"], curve["high"], strict=True):
            if tau in truth:
                counts.update(points=1, points_held=low <= truth[tau] <= high)
        if part["model"] and (level := whole.get("fit", {}).get("white_level")):
            own = part["fit"].get("white_level", part["model"]["white"])
            held = own["low"] <= level["value"] <= own["high"]
            counts.update(densities=1, densities_held=held)
            if not held:
                self.say(part["name"], "from", part["start"], own, "misses", level["value"])

    def simulation(self, whole: Fields, counts: Counter[str]) -> None:
        """Simulates each model that fits, for long enough that chance hardly counts."""
        for channel in whole["channels"]:
            if not channel["model"] or channel["status"] != "still":
                continue
            counts.update(models=1, fitting=channel["fit"]["fits"])
            if not channel["fit"]["fits"]:
                self.say(channel["name"], "does not fit:", channel["fit"].get("curve_ratio"))
                continue
            result, again = self.folder / "one.json", self.folder / "again.c3d"
            centred = {**channel, "role": "unknown", "mean": 0}  # C3D has single precision.
            result.write_text(json.dumps({**whole, "channels": [centred]}))
            duration = min(20 * channel["samples"], 3e6) / channel["rate_hz"]
            self.run("simulate", "noise", result, "--duration", duration, "-o", again)
            curve = self.run("noise", again, "--no-fit", "--no-clean")["channels"][0]["curve"]
            tau, dev, dof = (np.array(channel["curve"][key]) for key in ("tau", "dev", "dof"))
            simulated = np.exp(np.interp(np.log(tau), np.log(curve["tau"]), np.log(curve["dev"])))
            off = float(np.abs(simulated / dev - 1)[dof >= 30].max())
            counts.update(alike=off <= 0.3)
            if off > 0.3:
                self.say(channel["name"], f"is simulated {off:.0%} off")


def row(name: str, counts: Counter[str]) -> None:
    cells = [
        f"{counts['worse']} of {counts['pairs']}",
        f"{counts['densities_held']} of {counts['densities']}",
        f"{counts['points_held'] / counts['points']:.1%}",
        f"{counts['fitting']} of {counts['models']}",
        f"{counts['alike']} of {counts['fitting']}",
    ]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--verbose", action="store_true", help="name every miss")
    parser.add_argument("recordings", nargs="*")
    arguments = parser.parse_args()
    data = Path(os.environ.get("RIGSCOPE_DATA", ROOT.parent / "shared/data")) / "noise"
    if not arguments.recordings and not data.is_dir():
        print(f"No real recordings in {data}.")
        return
    print(
        "| Recording | Pairs called worse | Noise density held | Curve held | Models that fit "
        "| Of those, simulated within 30% |\n|---|---|---|---|---|---|"
    )
    total: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        study = Study(arguments.build / "rigscope", Path(folder), arguments.verbose)
        for line in arguments.recordings or RECORDINGS:
            name, *flags = shlex.split(line)
            source = [name if arguments.recordings else str(data / name), *flags]
            counts: Counter[str] = Counter()
            whole = study.run("noise", *source)
            study.quarters(source, whole, counts)
            study.simulation(whole, counts)
            row(Path(name).name if arguments.recordings else Path(name).parts[0], counts)
            total.update(counts)
    row("all", total)


if __name__ == "__main__":
    main()
