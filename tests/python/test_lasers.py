import json
import pathlib
from xml.etree import ElementTree

import numpy as np
import programs
import pytest

import rigscope

BOARD = {"board": (9, 9), "square": 0.15, "board_size": (1.5, 1.5)}


def views_as_arrays():
    lines = map(json.loads, pathlib.Path("scans/views.jsonl").read_text().splitlines())
    for view in (line for line in lines if "scans" in line):
        view["corners"] = np.array(view["corners"])
        for scan in view["scans"].values():
            scan["ranges"] = np.array(scan["ranges"], dtype=float)
        yield view


def test_a_views_file_gives_the_commands_result(chain):
    expected = chain("lasers")
    result = rigscope.calibrate_lasers("scans/rig.json", "scans/views.jsonl", **BOARD)
    assert result.to_dict() == expected
    origin = ElementTree.fromstring(result.urdf()).find("joint/origin").get("xyz").split()
    translation = expected["lasers"][0]["camera_from_laser"]["translation"]
    np.testing.assert_allclose(np.array(origin, dtype=float), translation, atol=1e-6)
    assert len(ElementTree.fromstring(result.ros_launch()).findall("node")) == 2


def test_the_calibrator_advises_and_ends_where_the_batch_does(chain):
    expected = chain("lasers")
    calibrator = rigscope.LaserCalibrator("scans/rig.json", **BOARD)
    results = [calibrator.add_view(view) for view in views_as_arrays()]
    assert not results[0].done and results[0].next["advice"]
    assert results[0]["lasers"][0]["camera_from_laser"] is None
    assert "<svg" in results[0].to_html()  # It must not see the later views.
    with pytest.raises(rigscope.InputError, match="needs 'scans'"):
        calibrator.add_view({"corners": []})
    poses = [laser["camera_from_laser"] for laser in calibrator.result()["lasers"]]
    assert poses == [laser["camera_from_laser"] for laser in expected["lasers"]]


def test_a_lidars_points_come_as_arrays_and_hang_from_a_parent(chain):
    chain("scans")
    programs.rigscope("simulate lasers --lidar spinning --views 6 -o clouds")
    views = list(map(json.loads, pathlib.Path("clouds/views.jsonl").read_text().splitlines()))
    for view in views:
        content = pathlib.Path("clouds", view["scans"]["lidar"].pop("file")).read_bytes()
        points = np.frombuffer(content.partition(b"DATA binary\n")[2], "<f4").reshape(-1, 3)
        view["scans"]["lidar"]["points"] = points
    mast = {"parent": "mast", "parent_pose": (0, 0, 1, 0, 0, 0)}
    result = rigscope.calibrate_lasers("clouds/rig.json", views, **BOARD, **mast)
    truth = json.loads(pathlib.Path("clouds/truth.json").read_text())["lasers"][0]
    origin = ElementTree.fromstring(result.urdf()).find("joint/origin").get("xyz").split()
    error = np.array(origin, dtype=float) - [0, 0, 1] - truth["camera_from_laser"]["translation"]
    assert result["lasers"][0]["dimensions"] == 3
    assert np.linalg.norm(error) < result["lasers"][0]["accuracy"]["translation"] < 0.04
    with pytest.raises(rigscope.InputError, match="CameraInfo"):
        rigscope.calibrate_lasers(None, "clouds/views.jsonl", **BOARD)


def test_too_few_views_raise_with_the_advice(chain):
    chain("scans")
    with pytest.raises(rigscope.UndeterminedError) as caught:
        rigscope.calibrate_lasers("scans/rig.json", [next(views_as_arrays())], **BOARD)
    assert caught.value.result.next["advice"]
    with pytest.raises(rigscope.UndeterminedError):
        caught.value.result.urdf()
