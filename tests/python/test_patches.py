import numpy as np
import pytest

import rigscope


def test_tracking_files_is_the_command(chain):
    expected = chain("patches")
    tracks = rigscope.track_patches(
        "range/intensity",
        "range/range",
        range_scale=1e-4,
        points="range/points.csv",
        rig="range/rig.json",
    )
    assert tracks.to_dict() == expected
    table = np.genfromtxt("patches.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    assert tracks.status.ravel().tolist() == table["status"].tolist()
    for found, column in [
        (tracks.pixel[..., 0], "x"),
        (tracks.pixel_sd[..., 1], "sy"),
        (tracks.depth, "depth"),
        (tracks.position[..., 2], "z_m"),
        (tracks.position_sd[..., 0], "sx_m"),
    ]:
        np.testing.assert_allclose(found.ravel(), table[column], rtol=1e-3)


def moving_waves(frames, step):
    random = np.random.default_rng(1)
    time, y, x = np.mgrid[:frames, :80, :100]
    x, y = x - step[0] * time, y - step[1] * time
    waves = sum(np.sin(u * x + v * y + 20 * p) for u, v, p in random.normal(0, 0.3, (30, 3)))
    return (2000 + 100 * waves + random.normal(0, 5, waves.shape)).astype(np.uint16)


def test_arrays_of_frames_give_the_true_shift():
    points = np.array([[40, 40], [55, 35]])
    tracks = rigscope.track_patches(moving_waves(5, (1.3, -0.4)), points=points, rate_hz=10)
    assert tracks.ok.all() and tracks.time[-1] == pytest.approx(0.4)
    np.testing.assert_allclose(tracks.pixel[-1], points + [5.2, -1.6], atol=0.03)
    assert "<svg" in tracks._repr_html_()


def test_bad_frames_are_refused():
    frames = moving_waves(3, (0, 0))
    with pytest.raises(ValueError, match="same number of frames"):
        rigscope.track_patches(frames, frames[:2])
    with pytest.raises(ValueError, match="a frame of intensity must have the shape"):
        rigscope.track_patches([frames[0], frames[1, 0]])
    with pytest.raises(ValueError):
        rigscope.track_patches([frames[0], frames[1, :50]])
    with pytest.raises(ValueError, match="two"):
        rigscope.track_patches(frames[:1])
