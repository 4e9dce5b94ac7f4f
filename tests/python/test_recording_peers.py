"""Files that other libraries write or read give rigscope the same values."""

import datetime
import os
import pathlib

import h5py
import numpy as np
import openpyxl
import pytest
import pyulog
import scipy.io

import rigscope

RANDOM = np.random.default_rng(1)
TIMES = np.arange(50) / 100
GYRO = RANDOM.normal(size=(50, 3))


@pytest.fixture
def logs():
    beside = pathlib.Path(__file__).resolve().parents[3] / "shared" / "data"
    folder = pathlib.Path(os.environ.get("RIGSCOPE_DATA", beside)) / "logs"
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs the recordings in {folder}")
    return folder


def present(values):
    return values[np.isfinite(values)]


@pytest.mark.parametrize("name", ["sample_log_small.ulg", "sample_appended_multiple.ulg"])
def test_every_field_of_a_ulog_is_pyulogs(logs, name):
    compared = 0
    for topic in pyulog.ULog(str(logs / name)).data_list:
        stamps = topic.data["timestamp"].astype(np.int64)
        if len(stamps) < 2 or (np.diff(stamps) <= 0).any():
            continue
        chosen = f"{topic.name}:{topic.multi_id}"
        ours = rigscope.read(logs / name, topics=chosen, time_column="timestamp")
        for field in topic.field_data:
            if field.field_name == "timestamp" or field.type_str == "char":
                continue
            if "_padding" in field.field_name:
                continue
            expected = present(topic.data[field.field_name].astype(float))
            np.testing.assert_array_equal(present(ours[field.field_name].values), expected)
            compared += 1
        assert ours[0].start_ns == 1000 * stamps[0]
        assert ours[0].times[-1] == pytest.approx(1e-6 * (stamps[-1] - stamps[0]), abs=1e-5)
    assert compared > 200


def test_a_matlab_7_3_file_is_h5pys(logs):
    with h5py.File(logs / "hmc5883l_v73.mat") as file:
        expected = file["compassBuffer"][()].T
    ours = rigscope.read(logs / "hmc5883l_v73.mat").array()
    np.testing.assert_array_equal(ours[~np.isnan(ours[:, 0])], expected[:, 1:])


@pytest.mark.parametrize("as_matlab", [False, True])
def test_h5pys_groups(tmp_path, as_matlab):
    path = tmp_path / "a.h5"
    with h5py.File(path, "w", userblock_size=512 if as_matlab else 0) as file:
        file["left/Time"] = 1_700_000_000_000_000 + 10_000 * np.arange(50, dtype=np.uint64)
        gyro = file.create_dataset("left/Gyroscope", data=GYRO.T if as_matlab else GYRO)
        if as_matlab:
            gyro.attrs["MATLAB_class"] = np.bytes_("double")
        file["label"] = "text"
    if as_matlab:
        path.write_bytes(b"MATLAB 7.3 MAT-file" + path.read_bytes()[19:])
    ours = rigscope.read(path)
    np.testing.assert_array_equal(ours.array(), GYRO)
    assert (ours[0].role, ours[0].rate_hz) == ("gyro", 100)
    with h5py.File(path, "r+") as file:
        file.create_dataset("vast", (10**6, 10**6), chunks=(10, 10), dtype=float)
    with pytest.raises(rigscope.InputError, match="past the limit"):
        rigscope.read(path)


@pytest.mark.parametrize("compressed", [False, True])
def test_scipys_variables_and_structs(tmp_path, compressed):
    counts = RANDOM.integers(-999, 999, 40).astype(np.int16)
    variables = {"imu": {"t": TIMES, "gyro": GYRO.T}, "counts": counts, "Fs": 20, "by": "Ann"}
    scipy.io.savemat(tmp_path / "a.mat", {**variables, "z": 1j * TIMES}, do_compression=compressed)
    ours = rigscope.read(tmp_path / "a.mat")
    np.testing.assert_array_equal(ours.array("*gyro*"), GYRO)
    np.testing.assert_array_equal(ours[3].values, counts)
    assert [(each.role, each.rate_hz) for each in ours][2:] == [("gyro", 100), ("unknown", 20)]
    assert ours.warnings[0].startswith("left out z")
    (tmp_path / "a.mat").write_bytes((tmp_path / "a.mat").read_bytes()[:600])
    with pytest.raises(rigscope.InputError, match="cut off"):
        rigscope.read(tmp_path / "a.mat")


@pytest.mark.parametrize("kind", ["<f8", ">f4", "<f2", "i1", ">u2", "<i4", "<u8", "?"])
@pytest.mark.parametrize("order", "CF")
def test_numpys_types_and_orders(tmp_path, kind, order):
    values = np.array(20 * (np.abs(GYRO) if "u" in kind else GYRO), dtype=kind, order=order)
    np.save(tmp_path / "a.npy", values)
    np.testing.assert_array_equal(rigscope.read(tmp_path / "a.npy", rate_hz=1).array(), values)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_numpys_archives(tmp_path, save):
    stamps = 1_700_000_000_000_000_001 + 10_000_000 * np.arange(50)
    save(tmp_path / "a.npz", gyro=GYRO, timestamp=stamps)
    ours = rigscope.read(tmp_path / "a.npz")
    np.testing.assert_array_equal(ours.array(), GYRO)
    assert (ours[0].role, ours[0].start_ns, ours[0].rate_hz) == ("gyro", stamps[0], 100)


def test_openpyxls_sheets_with_dates_and_gaps(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Still test"])
    book.active.append(["Time", "gx (deg/s)", "gy (deg/s)", "gz (deg/s)"])
    start = datetime.datetime(2024, 3, 1, 23, 59, 59, 800_000)
    for time, row in zip(TIMES, GYRO, strict=True):
        book.active.append([start + datetime.timedelta(seconds=time), *row])
    book.active["D5"] = None
    book.create_sheet("Notes").append(["by Ann"])
    book.save(tmp_path / "a.xlsx")
    ours = rigscope.read(tmp_path / "a.xlsx")
    rows = openpyxl.load_workbook(tmp_path / "a.xlsx").active.iter_rows(3, None, 2, None, True)
    np.testing.assert_array_equal(ours.array(), np.array(list(rows), dtype=float))
    assert (ours[0].unit, ours[0].rate_hz) == ("deg/s", 100)
    assert ours[0].start_ns == 1_709_337_599_800_000_000
