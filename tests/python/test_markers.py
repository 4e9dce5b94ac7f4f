import numpy as np
import pytest

import rigscope


def folders(kind):
    return {f"cam{n}": f"views/{kind}/cam{n}" for n in (1, 2, 3)}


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


def test_a_spot_that_merges_with_another_stays_out_of_the_track(chain):
    # Around frame 46 two markers overlap in one camera, which would treble its RMS.
    assert max(camera["rms_px"] for camera in chain("track")["cameras"]) < 0.05
