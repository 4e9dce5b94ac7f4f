import numpy as np
import pytest
from programs import PROGRAM, run

import rigscope


def rows(path):
    return np.genfromtxt(path, delimiter=",", skip_header=1)


def test_fusing_files_is_the_command(chain):
    expected = chain("fuse")
    fusion = rigscope.fuse("tool/imu.csv", "tool/optical.csv")
    assert fusion.to_dict() == expected
    written = np.genfromtxt("trajectory.csv", delimiter=",", names=True)
    assert fusion.trajectory.table.dtype.names == written.dtype.names
    for name in written.dtype.names:
        np.testing.assert_allclose(fusion.trajectory.table[name], written[name], 2e-3, 1e-6)
    assert np.shares_memory(fusion.trajectory.table, fusion.trajectory.position)


def test_fusing_arrays_finds_the_truth(chain):
    truth = chain("tool")
    imu, optical = rows("tool/imu.csv"), rows("tool/optical.csv")
    fusion = rigscope.fuse(imu, optical, smooth=True)
    assert fusion["time_offset"]["value"] == pytest.approx(truth["time_offset"], abs=2e-3)
    error = fusion.trajectory.position - rows("tool/truth.csv")[:, 1:4]
    assert np.nanmedian(np.abs(error)) < 2e-4
    with pytest.raises(ValueError, match="rows must be t gx gy gz ax ay az"):
        rigscope.fuse(imu[:, 1:], optical)


def test_the_live_filter_gives_what_a_causal_run_does(chain):
    mounting = chain("fuse")
    imu, optical = rows("tool/imu.csv")[:500], rows("tool/optical.csv")[:100]
    expected = rigscope.fuse(imu, optical, mounting=mounting).trajectory
    live = rigscope.LiveFilter(mounting)
    for sample in imu:
        live.add_sample(sample[0], sample[1:4], sample[4:7])
    assert np.isnan(live.estimate().position).all() and not live.estimate().valid
    assert all(live.add_fix(fix[0], fix[1:4], fix[4:8]) for fix in optical)  # All of them late.
    np.testing.assert_allclose(live.estimate().position, expected.position[-1], atol=1e-6)
    assert live.counts().samples == 500 and not live.counts().diverged
    with pytest.warns(UserWarning, match="stamp jumps"):
        assert live.add_sample(imu[0, 0], imu[0, 1:4], imu[0, 4:7]).reason == "bad_sample"


def test_the_live_filter_finds_a_new_clock_and_refuses_frozen_fixes(tmp_path):
    run(PROGRAM, "simulate", "tool", "-o", tmp_path, "--duration", "30")
    imu, optical, truth = (rows(tmp_path / f"{name}.csv") for name in ("imu", "optical", "truth"))
    live = rigscope.LiveFilter(rigscope.fuse(imu, optical))
    imu[:, 0] += 5000
    optical[400:440, 1:] = optical[400, 1:]
    batches = []
    with pytest.warns(UserWarning) as heard:
        for index, fix in enumerate(optical[:600]):
            live.add_fix(fix[0], fix[1:4], fix[4:8])
            batches.append(live.add_samples(imu[5 * index : 5 * index + 5]))
    valid, reason, position = (
        np.concatenate([getattr(batch, name) for batch in batches])
        for name in ("valid", "reason", "position")
    )
    assert np.abs(position - truth[:3000, 1:4])[valid].max() < 5e-3
    assert valid[1500:2000].all() and valid[2400:].all() and reason[2100] == "contradicted"
    said = " ".join(str(warning.message) for warning in heard)
    assert "found anew" in said and "frozen" in said


def test_imu_calibration_is_the_commands(chain):
    chain("corrected")
    calibration = rigscope.calibrate_imu("tool/positions.csv")
    assert calibration.to_dict() == chain("imu")
    corrected = rigscope.correct_imu(rigscope.read("tool/positions.csv"), calibration)
    np.testing.assert_allclose(corrected, rows("corrected.csv")[:, :7], atol=1e-5)
    with pytest.raises(rigscope.UndeterminedError):
        rigscope.calibrate_imu(rows("tool/positions.csv")[:1000, :7])
