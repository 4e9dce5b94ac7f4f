"""What a command costs, for the benchmarks of every job."""

import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def measure(*command: str | Path) -> Cost:
    """Wall time, CPU time and peak memory, by GNU time: a child of Python inherits its peak."""
    with tempfile.NamedTemporaryFile("r") as report:
        timed = ["/usr/bin/time", "-f", "%e %U %S %M", "-o", report.name, *command]
        subprocess.run(timed, check=True, capture_output=True)
        wall, user, system, kilobytes = map(float, report.read().split())
    return Cost(wall, user + system, kilobytes / 1e3)
