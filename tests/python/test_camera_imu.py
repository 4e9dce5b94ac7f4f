import pytest

import rigscope

INPUTS = ("waving/rig.json", "waving/imu.csv", {"cam0": "waving/cam0.csv"})
BOARD = {"aprilgrid": (6, 6), "square": 0.088}


def test_it_gives_the_commands_result_and_a_rig(chain, tmp_path):
    expected = chain("camera-imu")
    result = rigscope.calibrate_camera_imu(*INPUTS, **BOARD, vins=tmp_path / "vins.yaml")
    assert result.to_dict() == expected
    assert result["time_offset"]["value"] == pytest.approx(3.2, abs=1e-4)
    assert result.project([[0, 0, 1]]).shape == (1, 2, 2)
    assert "body_T_cam1" in (tmp_path / "vins.yaml").read_text()


def test_an_export_never_replaces_an_input(chain):
    chain("waving")
    with pytest.raises(rigscope.InputError, match="cam0"):
        rigscope.calibrate_camera_imu(*INPUTS, **BOARD, kalibr="waving/cam0.csv")
