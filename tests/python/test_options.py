"""The command line and Python take their options from one declaration."""

import inspect
import re
import sys
from functools import reduce

import numpy as np
import pytest
from programs import ROOT, USER_ENVIRONMENT, help_text, run
from programs import rigscope as command

import rigscope

DECLARED = {
    function: rows
    for module in rigscope._native.__all__
    for function, rows in getattr(rigscope._native, module).options.items()
}
SAMPLES = np.random.default_rng(1).normal(size=2000)


def test_the_signatures_are_those_of_the_declarations():
    run(sys.executable, ROOT / "scripts/signatures.py", "--check", env=USER_ENVIRONMENT)


@pytest.mark.parametrize("name", DECLARED)
def test_every_option_is_a_typed_and_explained_parameter(name):
    function = reduce(getattr, name.split("."), rigscope)
    parameters = inspect.signature(function).parameters
    assert all(each.kind != each.VAR_KEYWORD for each in parameters.values())
    for keyword, _, _ in DECLARED[name]:
        assert parameters[keyword].annotation is not inspect.Parameter.empty
        assert f"{keyword}: " in function.__doc__
    assert not re.search(r"\s--[a-z]", function.__doc__)


def test_help_gives_the_default_that_the_library_has():
    assert "Radial distortion terms to fit (default 3)" in help_text("calibrate cameras")
    assert "Radial distortion terms to fit (default 3)" in rigscope.calibrate_cameras.__doc__


@pytest.mark.parametrize(
    ("flags", "in_shell", "keywords", "in_python"),
    [
        ("--hampel-sigma -1", "--hampel-sigma: -1 is", {"hampel_sigma": -1}, "hampel_sigma=-1 is"),
        ("--from -2", "--from: -2 is below", {"start": -2}, "start=-2 is below"),
        ("--taus 1,0", "--taus: 0 is not", {"taus": [1, 0]}, "taus=0 is not"),
        ("--tones 13", "--tones: '13' is not", {"tones": 13}, "tones='13' is not"),
        ("--solver x", "--solver: 'x' is not", {"solver": "x"}, "solver='x' is not"),
        ("--average nan", "--average: 'nan' is", {"average": np.nan}, "average='nan' is"),
        ("--from 900", "--from and --to leave", {"start": 900}, "start= and stop= leave"),
        (
            "--no-clean --hampel-sigma 3",
            "--no-clean and --hampel-sigma exclude",
            {"clean": False, "hampel_sigma": 3},
            "clean=False and hampel_sigma= exclude",
        ),
    ],
)
def test_an_error_names_the_option_as_it_was_written(
    flags, in_shell, keywords, in_python, tmp_path
):
    np.savetxt(tmp_path / "x.csv", SAMPLES)
    assert in_shell in command(f"noise x.csv --rate 10 {flags}", tmp_path, status=2).stderr
    with pytest.raises(rigscope.InputError, match=re.escape(in_python)):
        rigscope.noise(SAMPLES, 10, **keywords)


def test_advice_names_the_option_of_the_caller(tmp_path):
    (tmp_path / "imu.csv").write_text("gx,gy,gz,ax,ay,az\n" + 50 * "0,0,0,0,0,9.8\n")
    assert "give --rate HZ" in command("noise imu.csv", tmp_path, status=2).stderr
    fusing = command("fuse --imu imu.csv --optical imu.csv", tmp_path, status=2)
    assert "give --imu-rate HZ" in fusing.stderr
    with pytest.raises(rigscope.InputError, match="give rate_hz=HZ"):
        rigscope.read(tmp_path / "imu.csv")


def test_names_from_python_may_hold_commas():
    recording = rigscope.Recording.from_arrays({"a,b": SAMPLES, "c": SAMPLES}, rate_hz=10)
    result = rigscope.noise(recording, channels=["a,b"], fit=False)
    assert [channel["name"] for channel in result["channels"]] == ["a,b"]


def test_an_export_does_not_replace_the_file_of_its_rig(tmp_path):
    path = tmp_path / "rig.json"
    rigscope.layout_rig(cameras=2, fov=1).save(path)
    before = path.read_text()
    with pytest.raises(rigscope.InputError, match="is an input"):
        rigscope.read_rig(path).export(kalibr=path)
    assert path.read_text() == before
