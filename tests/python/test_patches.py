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


def test_a_live_tracker_gives_the_batch_result():
    frames = moving_waves(18, (6, 0))
    mask = np.zeros((80, 100), bool)
    mask[:, :60] = True
    options = {"mask": mask, "grid": 20, "replenish": True, "patience": 1, "rate_hz": 10}
    batch = rigscope.track_patches(frames, **options)
    assert (batch.pixel[0, batch.ok[0], 0] < 60).all()
    assert batch.status[0, -1] == batch.status[-1, 0] == "absent"
    assert batch.ok[-1].sum() >= batch.ok[0].sum()
    tracker = rigscope.PatchTracker(**options)
    for index, frame in enumerate(frames):
        now = tracker.add_frame(np.dstack([frame] * 3))
        assert now.time == batch.time[index]
        np.testing.assert_array_equal(now.pixel, batch.pixel[index, now.ids])
        with pytest.raises(ValueError, match="but the first was"):
            tracker.add_frame(frame[:50])
    assert tracker.result().to_dict() == batch.to_dict()
    assert "<svg" in tracker.result().to_html()


def test_range_arrays_are_read_as_range_files_are():
    frames = moving_waves(2, (0, 0))
    counts = np.full(frames.shape, 1500, np.uint16)
    counts[:, 40, 40] = 65535
    points = [[40, 40], [60, 40]]
    depth = rigscope.track_patches(frames, counts, points=points, range_scale=1e-3).depth
    assert np.isnan(depth[0, 0]) and depth[1, 1] == pytest.approx(1.5, abs=1e-3)
    xyz = np.broadcast_to([0.1, 0.2, 1.5], (*frames.shape, 3))
    assert rigscope.track_patches(frames, xyz, points=points).depth[1, 1] == pytest.approx(
        1.5, abs=1e-3
    )
    with pytest.raises(ValueError, match="colours"):
        rigscope.track_patches(frames, (xyz * 100).astype(np.uint8))
