"""Advice in a message names flags and commands that exist."""

import re
import shlex
import subprocess

import pytest
from programs import PROGRAM, ROOT, commands, help_text, unknown_flags

FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*[a-z](?![\w{-])")
QUOTED_COMMAND = re.compile(r"`(rigscope [^`]*)`")

# The commands that can show a folder's messages. Any command can show those of the other folders.
SHOWN_BY = {
    "noise": ("noise", "compare", "simulate noise", "demo noise"),
    "inertial": ("calibrate imu", "simulate tool"),
    "fusion": ("fuse", "calibrate imu", "simulate tool", "demo fuse"),
    "laser": ("calibrate lasers", "simulate lasers", "demo lasers"),
    "patch": ("track patches", "simulate range", "demo patches"),
}

# Other programs' flags: zstd's, and those of the ROS node that publishes a laser's pose.
FOREIGN = {
    "files": {"--long"},
    "laser": {"--qx", "--qy", "--qz", "--qw", "--frame-id", "--child-frame-id"},
}


def offered(command):
    return set(FLAG.findall(help_text(command).split("Example")[0]))


def texts_in(path):
    """Its string literals, with those that stand side by side joined."""
    tokens = r"""//[^\n]*|R"(\w*)\(.*?\)\1"|'(?:\\.|[^'\\\n])'|(?:"(?:\\.|[^"\\\n])*"\s*)+"""
    for token in re.finditer(tokens, path.read_text(), re.DOTALL):
        if token[0].startswith('"'):
            yield "".join(re.findall(r'"((?:\\.|[^"\\])*)"', token[0]))


def missing_from(text, flags):
    """A flag that follows a quoted command may also be that command's."""
    missing = []
    for line in QUOTED_COMMAND.findall(text):
        missing += [] if "{" in line else unknown_flags(line)
        for command in commands():
            if line.startswith(f"rigscope {command}"):
                flags = flags | offered(command)
    return missing + sorted(set(FLAG.findall(QUOTED_COMMAND.sub("", text))) - flags)


@pytest.mark.parametrize("folder", sorted(p.name for p in (ROOT / "src/rigscope").glob("*/")))
def test_every_message_names_flags_of_its_own_commands(folder):
    flags = FOREIGN.get(folder, set()).union(*map(offered, SHOWN_BY.get(folder, commands())))
    wrong = [
        (path.name, missing)
        for path in (ROOT / "src/rigscope" / folder).rglob("*.[ch]pp")
        for text in texts_in(path)
        if " " in text and (missing := missing_from(text, flags))
    ]
    assert not wrong


def test_the_check_can_fail():
    assert missing_from("give --rate", offered("fuse")) == ["--rate"]
    assert missing_from("run `rigscope noise --imu-rate 1`", set()) == ["--imu-rate"]


IMU = "gx,gy,gz,ax,ay,az"


@pytest.mark.parametrize(
    "line",
    [
        "noise untimed-imu.csv",
        "calibrate imu untimed-imu.csv",
        "fuse --imu untimed-imu.csv --optical poses.csv",
        "fuse --imu imu.csv --optical untimed-poses.csv",
        "fuse --imu imu.csv --optical poses.csv --reference untimed-poses.csv",
        "fuse --imu slow-imu.csv --optical poses.csv --imu-time-unit s",
    ],
)
def test_a_readers_advice_is_spelt_as_the_command_takes_it(line, tmp_path):
    for name, header, step in (("imu", IMU, 0.01), ("slow-imu", IMU, 10), ("poses", "x,y,z", 0.01)):
        width = header.count(",") + 1
        rows = [",".join(f"{(i * k) % 7}.5" for k in range(2, 2 + width)) for i in range(50)]
        timed = [f"{i * step:.2f},{row}" for i, row in enumerate(rows)]
        (tmp_path / f"{name}.csv").write_text("\n".join([f"t,{header}", *timed]))
        (tmp_path / f"untimed-{name}.csv").write_text("\n".join([header, *rows]))
    done = subprocess.run(
        [PROGRAM, *shlex.split(line)], cwd=tmp_path, capture_output=True, text=True
    )
    command = next(name for name in commands() if line.startswith(name))
    assert done.returncode == 2 and FLAG.search(done.stderr), done.stderr
    assert not missing_from(done.stderr, offered(command)), done.stderr
