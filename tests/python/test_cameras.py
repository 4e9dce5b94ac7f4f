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


def test_a_tools_track_and_its_pivot_are_the_commands(chain, tmp_path):
    pivot = chain("pivot")
    tool, output = "views/tool.json", tmp_path / "track.csv"
    track = rigscope.track_markers(
        chain("rig"), folders("markers"), rate_hz=20, tool=tool, output=output
    )
    assert track.to_dict() == chain("track")
    assert output.read_text() == (chain.folder / "track.csv").read_text()
    table = np.genfromtxt(output, delimiter=",", skip_header=1)
    np.testing.assert_allclose(track.tip, table[:, 1:4], atol=1e-9)
    np.testing.assert_allclose(track.tip_sd, table[:, 4:7], rtol=1e-3)
    assert track.position.shape == (len(table), 4, 3)
    assert rigscope.calibrate_pivot("track.csv", tool=tool).to_dict() == pivot
    np.testing.assert_allclose(
        rigscope.calibrate_pivot(track, tool=tool)["tip"], pivot["tip"], atol=1e-6
    )


def test_projected_pixels_triangulate_back(chain):
    chain("views")
    rig = rigscope.read_rig("views/true-rig.json")
    path = np.linspace([-0.05, 0, 0.05], [0.05, 0.02, 0.1], 30)
    pixels = rig.project(path)
    pixels[5, 0] = pixels[9] = path[9] = np.nan
    track = rigscope.track_markers(rig, pixels, rate_hz=10)
    np.testing.assert_allclose(track.position[:, 0], path, atol=1e-7)
    assert track.cameras[[4, 5, 9], 0].tolist() == [3, 2, 0]
    assert track.time[10] == pytest.approx(1)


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


def test_a_layouts_error_map_is_the_commands(chain):
    found, expected = rigscope.layout_rig(cameras=3).error_map().to_dict(), chain("views")
    assert list(found) == list(expected)
    figures = [key for key, value in expected.items() if isinstance(value, float)]
    assert len(figures) > 3
    assert [found[key] for key in figures] == pytest.approx([expected[key] for key in figures])


def test_a_centroid_that_does_not_converge_stays_out_of_the_track(chain):
    # In frame 46 one camera's centroid slides 2 px; with it, that camera's RMS would be 0.16 px.
    assert max(camera["rms_px"] for camera in chain("track")["cameras"]) < 0.05
