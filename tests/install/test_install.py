"""The three ways to install, each used from outside the checkout."""

import os
import sys

import pytest
from programs import BUILD, ROOT, commands, rigscope, run

CLEAN_ENVIRONMENT = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}


def assert_every_program_is_reached(program):
    assert run(program, "--version").stdout == rigscope("--version").stdout
    for command in commands():
        if command.startswith("demo "):  # Each program has one.
            assert f"rigscope {command}" in run(program, *command.split(), "--help").stdout


def build_example(name, prefix, folder, *settings):
    source = ROOT / "examples" / name
    run("cmake", "-S", source, "-B", folder, "-GNinja", f"-DCMAKE_PREFIX_PATH={prefix}", *settings)
    run("cmake", "--build", folder)


def test_the_installed_command_finds_its_helpers(prefix):
    assert [path.name for path in (prefix / "bin").iterdir()] == ["rigscope"]
    assert [path.name for path in (prefix / "libexec/rigscope").iterdir()] == ["rigscope-vision"]
    assert_every_program_is_reached(prefix / "bin" / "rigscope")


def test_an_outside_project_links_noise_without_opencv(prefix, tmp_path):
    absent = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("OpenCV", "Boost")]
    build_example("noise", prefix, tmp_path, *absent)
    used = (
        run("ninja", "-C", tmp_path, "-t", "deps").stdout
        + run("ldd", tmp_path / "print_noise").stdout
    )
    assert "rigscope/noise/analysis.hpp" in used
    assert "opencv" not in used

    rigscope("simulate noise --white 2e-6 --duration 10min -o still.csv", tmp_path)
    _, white, _, _ = run(tmp_path / "print_noise", tmp_path / "still.csv").stdout.split()
    assert float(white) == pytest.approx(2e-6, rel=0.03)


def test_an_outside_project_links_the_cameras(prefix, tmp_path, chain):
    build_example("cameras", prefix, tmp_path)
    chain("rig")
    lines = run(tmp_path / "print_baselines", "rig.json").stdout.splitlines()
    assert [line.split()[0] for line in lines] == ["cam2", "cam3"]


def test_the_deb_holds_a_working_installation(tmp_path):
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path, cwd=tmp_path)
    (deb,) = tmp_path.glob("rigscope_*.deb")
    depends = run("dpkg-deb", "--field", deb, "Depends").stdout
    assert "libtbb" in depends and "libopencv-core" in depends
    run("dpkg-deb", "--extract", deb, tmp_path / "root")
    assert_every_program_is_reached(tmp_path / "root/usr/bin/rigscope")
    assert list((tmp_path / "root/usr").rglob("rigscope-config.cmake"))


def test_pip_gives_the_package_and_the_command(tmp_path):
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    programs = tmp_path / "venv" / "bin"
    # pip would call the compiler g++, and under another name ccache has none of build/'s objects.
    same_compiler = {"CXX": "c++"} | CLEAN_ENVIRONMENT
    run(programs / "pip", "install", ROOT, cwd=tmp_path, env=same_compiler)
    assert_every_program_is_reached(programs / "rigscope")
    script = """
import importlib.metadata, pathlib, sys, rigscope
from rigscope._native import camera_imu, cameras, fusion, lasers, patches
package = pathlib.Path(rigscope.__file__).parent
assert package.is_relative_to(sys.prefix) and (package / "py.typed").exists()
assert importlib.metadata.version("rigscope") == rigscope.__version__
print(rigscope.noise(rigscope.simulate_noise(white=1, duration=60))["format"])
"""
    done = run(programs / "python", "-c", script, cwd=tmp_path, env=CLEAN_ENVIRONMENT)
    assert done.stdout == "rigscope.noise\n"


def test_missing_libraries_get_one_message_with_the_command(tmp_path):
    absent = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("hwy", "OpenCV")]
    errors = run("cmake", "-S", ROOT, "-B", tmp_path, "-GNinja", *absent, status=1).stderr
    assert errors.count("CMake Error") == 1
    assert "hwy, OpenCV" in errors
    (command,) = [line for line in errors.splitlines() if "sudo apt-get install" in line]
    assert {"libhwy-dev", "libopencv-dev"} <= set(command.split())
