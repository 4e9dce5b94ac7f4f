import gc
import pathlib

import numpy as np
import pytest

import rigscope


def test_a_recording_is_what_info_shows(chain):
    expected = chain("info")
    recording = rigscope.read(pathlib.Path("still.c3d"))
    assert recording.info().to_dict() == expected
    for channel, shown in zip(recording, expected["channels"], strict=True):
        assert (channel.name, channel.unit, channel.role) == (shown["name"], "mm", "marker")
        assert np.isnan(channel.values).sum() == shown["missing"] > 0
        assert np.nanmean(channel) == pytest.approx(shown["mean"])
    assert recording.array("M2").shape == (72000, 3)
    assert recording["M1.x"].times[120] == 1


def test_values_are_a_read_only_view_that_keeps_its_recording_alive(tmp_path):
    (tmp_path / "a.csv").write_text("t,a\n0,1\n1,2\n3,4\n4,5\n5,6\n")
    values = rigscope.read(tmp_path / "a.csv")["a"].values
    gc.collect()
    np.testing.assert_array_equal(values, [1, 2, np.nan, 4, 5, 6])
    assert not values.flags.owndata and not values.flags.writeable


def test_arrays_become_a_recording_and_a_file(tmp_path):
    times = np.delete(np.arange(50) / 10, 20) + 1000
    columns = {f"tip.{axis} [mm]": np.arange(49.0) + i for i, axis in enumerate("xyz")}
    recording = rigscope.Recording.from_arrays(columns, times=times)
    x = recording["tip.x"]
    assert (x.unit, x.start_ns, len(x), x.rate_hz) == ("mm", 10**12, 50, pytest.approx(10))
    assert np.flatnonzero(np.isnan(x.values)).tolist() == [20]
    recording.save(tmp_path / "tip.c3d")
    np.testing.assert_array_equal(rigscope.read(tmp_path / "tip.c3d").array(), recording.array())


def test_bad_input_raises_ordinary_exceptions(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent.csv"):
        rigscope.read(tmp_path / "absent.csv")
    (tmp_path / "empty.csv").touch()
    with pytest.raises(ValueError, match="empty.csv: is empty"):
        rigscope.read(tmp_path / "empty.csv")
    with pytest.raises(TypeError, match="path must be a string or a path, not int"):
        rigscope.read(3)
    with pytest.raises(rigscope.InputError, match="equally long"):
        rigscope.Recording.from_arrays({"a": [1, 2], "b": [1]}, rate_hz=1)
    with pytest.raises(KeyError, match="among a"):
        rigscope.Recording.from_arrays({"a": [1, 2]}, rate_hz=1)["b"]


def test_saving_never_replaces_the_input(chain):
    chain("still")
    with pytest.raises(rigscope.InputError, match="is an input"):
        rigscope.read("still.c3d").save("./still.c3d")
