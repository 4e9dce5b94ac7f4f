import numpy as np
import pytest

import rigscope


def folders(kind):
    return {f"cam{n}": f"views/{kind}/cam{n}" for n in (1, 2, 3)}


def test_calibration_from_images_is_the_commands(chain):
    expected = chain("rig")
    rig = rigscope.calibrate_cameras(folders("board"), board=(8, 7), square=0.035, world=0)
    assert rig.to_dict() == expected


def test_calibration_from_corner_arrays_finds_the_lens():
    random = np.random.default_rng(1)
    grid = np.array([(x, y, 0) for y in range(6) for x in range(9)]) * 0.03 - [0.12, 0.075, 0]
    corners = []
    for _ in range(15):
        turn, upper = np.linalg.qr(np.eye(3) + 0.25 * random.normal(size=(3, 3)))
        points = grid @ (turn * np.sign(np.diag(upper))).T + random.normal([0, 0, 0.6], 0.04)
        corners.append(800 * points[:, :2] / points[:, 2:] + [320, 240])
    corners = np.array(corners) + 0.05 * random.normal(size=(15, 54, 2))
    corners[3] = np.nan
    rig = rigscope.calibrate_cameras({"only": corners}, board="9x6", square=0.03, size=(640, 480))
    assert rig["cameras"][0]["fx"] == pytest.approx(800, abs=3)
    with pytest.raises(ValueError, match=r"only must have the shape \(n, 54, 2\)"):
        rigscope.calibrate_cameras(
            {"only": corners[:, 1:]}, board="9x6", square=0.03, size=(64, 64)
        )


def test_the_board_and_exports_are_the_commands(chain, tmp_path):
    chain("board"), chain("exported")
    assert rigscope.board_svg((8, 7), 0.035) == (chain.folder / "board.svg").read_text()
    with pytest.warns(UserWarning, match="Kalibr|camera_info"):
        rigscope.read_rig("rig.json").export(ros=tmp_path / "ros", kalibr=tmp_path / "chain.yaml")
    ours, theirs = (rigscope.read_rig(path) for path in (tmp_path / "chain.yaml", "camchain.yaml"))
    point = [[0.01, 0.02, 0.9]]
    assert np.isfinite(ours.project(point)).all()
    np.testing.assert_allclose(ours.project(point), theirs.project(point), atol=1e-6)
    from_ros = rigscope.read_rig(tmp_path / "ros/cam2.yaml")["cameras"][0]
    assert from_ros["fx"] == pytest.approx(chain("rig")["cameras"][1]["fx"])


def test_other_targets_and_programs(chain, tmp_path):
    chain("rig")
    assert "--aprilgrid 6x5" in rigscope.board_svg(aprilgrid=(6, 5), square=0.02)
    rig = rigscope.read_rig("rig.json")
    rig.export(anipose=tmp_path / "calibration.toml")
    again = rigscope.read_rig(tmp_path / "calibration.toml")
    np.testing.assert_allclose(again.project([[0, 0, 0.1]]), rig.project([[0, 0, 0.1]]))
    path = tmp_path / "wide.yaml"
    path.write_text("K: [200, 0, 500, 0, 200, 500, 0, 0, 1]\nD: [0, 0, 0, 0]\n")
    wide = rigscope.read_rig(path, model="fisheye", size=(1000, 1000))
    np.testing.assert_allclose(wide.project([[1, 0, -1]]), [[[500 + 200 * 0.75 * np.pi, 500]]])


def test_a_layouts_error_map_is_the_commands(chain):
    found, expected = rigscope.layout_rig(cameras=3).error_map().to_dict(), chain("views")
    assert list(found) == list(expected)
    figures = [key for key, value in expected.items() if isinstance(value, float)]
    assert len(figures) > 3
    assert [found[key] for key in figures] == pytest.approx([expected[key] for key in figures])
