"""Runs the built programs for the tests that are written in Python."""

import json
import os
import re
import shlex
import subprocess
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
PROGRAM = BUILD / "rigscope"
SAMPLES = ROOT / "tests" / "samples"

# What a user has once rigscope is installed.
USER_ENVIRONMENT = os.environ | {
    "PATH": f"{BUILD}:{os.environ['PATH']}",
    "PYTHONPATH": str(BUILD / "python"),
}


def run(*command, status=0, **options):
    """Runs any program, and fails with its output unless it ends with `status`."""
    if "input" not in options:
        options["stdin"] = subprocess.DEVNULL
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=3000, **options
    )
    assert done.returncode == status, f"{command}\n{done.stdout[-4000:]}\n{done.stderr[-4000:]}"
    return done


def rigscope(line, folder=None, **options):
    return run(PROGRAM, *shlex.split(line), cwd=folder, **options)


def rigscope_json(line, folder=None):
    return json.loads(rigscope(f"{line} --json", folder).stdout)


@cache
def commands():
    """Every command that `rigscope --help` lists."""
    listing = rigscope("--help").stdout.split("Commands:\n")[1].split("\n\n")[0]
    return [re.split(r"\s{2,}", line.strip())[0] for line in listing.splitlines()]


@cache
def help_text(command):
    return rigscope(f"{command} --help").stdout


def unknown_flags(line):
    """The flags of a `rigscope ...` line that its command's help does not offer."""
    words = shlex.split(re.split(r"\s[|<>&]", line)[0], comments=True)[1:]
    named = [name for name in commands() if words[: len(name.split())] == name.split()]
    if not named:
        return [] if not words or words[0] in ("--help", "--version", "demo") else words[:2]
    offered = re.findall(r"(?<![\w-])--?[a-z][\w-]*", help_text(named[0]).split("Example")[0])
    flags = [word.split("=")[0] for word in words if re.match(r"--?[a-z]", word)]
    return [flag for flag in flags if flag not in offered]
