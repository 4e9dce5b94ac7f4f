"""What all commands have in common."""

import re
import resource
import shlex
import signal
import subprocess
import time

import pytest
from chain import STEPS
from programs import PROGRAM, commands, help_text, rigscope, run, unknown_flags


def test_the_chain_has_every_command():
    lines = [line for line, *_ in STEPS.values()]
    assert [name for name in commands() if not any(x.startswith(name) for x in lines)] == []


@pytest.mark.parametrize("command", commands())
def test_help_has_an_example_and_the_common_flags(command):
    text = help_text(command)
    examples = re.findall(rf"^\s+(rigscope {command}\b.*)", text.split("Example")[1], re.M)
    assert examples
    assert [flag for example in examples for flag in unknown_flags(example)] == []
    assert unknown_flags(f"rigscope {command} --json --report --threads --seed -o") == []


@pytest.mark.parametrize("command", commands())
def test_an_unknown_flag_is_bad_usage(command, tmp_path):
    done = rigscope(f"{command} --no-such-flag", tmp_path, status=2)
    assert done.stdout == "" and done.stderr.startswith("rigscope")
    assert list(tmp_path.iterdir()) == []


def test_commands_without_images_do_not_load_opencv():
    libraries = run("ldd", PROGRAM).stdout
    assert "libtbb" in libraries and "opencv" not in libraries


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_the_old_file_and_no_other(interruption, tmp_path):
    old = tmp_path / "still.csv"
    old.write_text("before")
    process = subprocess.Popen(
        [PROGRAM, "simulate", "noise", "--white", "1", "--duration", "20h", "-o", old],
        # A shell starts background jobs with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and len(list(tmp_path.iterdir())) == 1:
        time.sleep(0.001)
    process.send_signal(interruption)
    assert process.wait() == -interruption
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "before"


@pytest.mark.parametrize(
    "step",
    ["still", "convert", "info", "board", "track", "pivot", "imu", "fuse", "lasers", "patches"],
)
def test_a_full_disk_leaves_no_partial_file(step, chain, tmp_path):
    chain(step)
    line, _, name = STEPS[step][0].partition(" -o ")
    output = tmp_path / (name or "result.json")

    def fill_the_disk():  # A write past this limit fails part way, as on a full disk.
        resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))

    done = run(PROGRAM, *shlex.split(line), "-o", output, status=2, preexec_fn=fill_the_disk)
    # Marker tracking spools its spots before it writes anything.
    cause = "temporary files is full" if step == "track" else f"{output}: cannot write it"
    assert cause in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_full_standard_output_is_an_error(chain):
    chain("still")
    done = run("sh", "-c", '"$0" info still.c3d --json > /dev/full', PROGRAM, status=2)
    assert "standard output" in done.stderr
