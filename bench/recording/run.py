"""Times rigscope's readers beside ezc3d, pandas, rosbags and pyulog, and checks the values.

The peers write the C3D files and bags that both sides read, and read back what rigscope writes.
Needs build/rigscope, build/bench/time_reading and numpy, pandas, ezc3d, rosbags and pyulog.
"""

import argparse
import struct
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import ezc3d
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyulog import ULog
from rosbags import rosbag1, rosbag2
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

BUILD = Path(__file__).resolve().parents[2] / "build"
NINE_HOURS = 3_888_000
Values = NDArray[np.float64]


@dataclass
class Reading:
    cpu: float
    wall: float
    megabytes: float
    count: int
    total: float


def read_with_rigscope(path: Path, threads: int, *topic: str) -> Reading:
    command = [str(BUILD / "bench/time_reading"), str(path), str(threads), *topic]
    cpu, wall, megabytes, count, total = subprocess.check_output(command, text=True).split()
    return Reading(float(cpu), float(wall), float(megabytes), int(count), float(total))


def convert(source: Path, target: Path, *flags: str) -> Path:
    command = [str(BUILD / "rigscope"), "convert", str(source), "-o", str(target), *flags]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return target


def marker_table(frames: int) -> pd.DataFrame:
    """Two still markers at 120 Hz, in mm."""
    values = np.random.default_rng(1).normal(0, 0.02, (frames, 6))
    values += [312.0, -1250.0, 987.0, 412.0, -1190.0, 45.0]
    table = pd.DataFrame(values, columns=[f"M{m}.{axis} [mm]" for m in "12" for axis in "xyz"])
    table.insert(0, "t", np.arange(frames) / 120)
    return table


def write_table(path: Path, frames: int) -> Path:
    table = marker_table(frames)
    row = "%.6f" + ",%.4f" * 6 + "\n"
    with path.open("w") as file:
        file.write(",".join(table.columns) + "\n")
        for block in np.array_split(table.to_numpy(), 100):
            file.write(row * len(block) % tuple(block.ravel().tolist()))
    return path


def write_c3d(path: Path, markers: int, frames: int) -> Path:
    file = ezc3d.c3d()
    file["parameters"]["POINT"]["RATE"]["value"] = [120]
    file["parameters"]["POINT"]["UNITS"]["value"] = ["mm"]
    file["parameters"]["POINT"]["LABELS"]["value"] = [f"M{i}" for i in range(markers)]
    file["data"]["points"] = np.random.default_rng(1).normal(500, 100, (3, markers, frames))
    file.write(str(path))
    return path


def imu_messages(store: Any, count: int) -> list[tuple[int, Any]]:
    types = store.types
    vector = types["geometry_msgs/msg/Vector3"]
    is_ros1 = "seq" in types["std_msgs/msg/Header"].__dataclass_fields__
    messages = []
    for i, row in enumerate(np.random.default_rng(1).normal(1, 0.1, (count, 10))):
        stamp = 1_700_000_000 * 10**9 + i * 5_000_000
        moment = types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
        header = types["std_msgs/msg/Header"](*([i] if is_ros1 else []), moment, "imu")
        rotation = types["geometry_msgs/msg/Quaternion"](*row[:4])
        none = np.zeros(9)
        fields = (rotation, none, vector(*row[4:7]), none, vector(*row[7:]), none)
        messages.append((stamp, types["sensor_msgs/msg/Imu"](header, *fields)))
    return messages


def write_bag(path: Path, writer: Any, count: int, image_bytes: int = 0) -> Path:
    """An IMU at 200 Hz and, if they have a size, images at 20 Hz."""
    is_ros1 = isinstance(writer, rosbag1.Writer)
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
    serialize = store.serialize_ros1 if is_ros1 else store.serialize_cdr
    picture = np.random.default_rng(2).integers(0, 256, image_bytes, dtype=np.uint8)
    image_type = "sensor_msgs/msg/CompressedImage"
    with writer:
        imu = writer.add_connection("/imu", "sensor_msgs/msg/Imu", typestore=store)
        camera = writer.add_connection("/camera", image_type, typestore=store)
        for i, (stamp, message) in enumerate(imu_messages(store, count)):
            writer.write(imu, stamp, serialize(message, imu.msgtype))
            if image_bytes and i % 10 == 0:
                image = store.types[image_type](message.header, "jpeg", picture)
                writer.write(camera, stamp, serialize(image, image_type))
    return path


def write_ros1(path: Path, count: int, codec: str = "", image_bytes: int = 0) -> Path:
    writer = rosbag1.Writer(path)
    if codec:
        writer.set_compression(rosbag1.Writer.CompressionFormat[codec])
    return write_bag(path, writer, count, image_bytes)


def write_ros2(path: Path, count: int, storage: str, zstd: bool = False) -> Path:
    writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    if zstd:
        writer.set_compression(rosbag2.CompressionMode.STORAGE, rosbag2.CompressionFormat.ZSTD)
    return write_bag(path, writer, count)


def write_ulog(path: Path, count: int) -> Path:
    """An IMU and an attitude at 250 Hz."""

    def message(kind: bytes, body: bytes) -> bytes:
        return struct.pack("<Hc", len(body), kind) + body

    fields = b":uint64_t timestamp;float[3] gyro_rad;float[3] accelerometer_m_s2;"
    parts = [b"ULog\x01\x12\x35\x01" + bytes(8), message(b"F", b"sensor_combined" + fields)]
    parts.append(message(b"F", b"vehicle_attitude:uint64_t timestamp;float[4] q;"))
    parts += [message(b"A", b"\0\0\0sensor_combined"), message(b"A", b"\0\1\0vehicle_attitude")]
    for i, row in enumerate(np.random.default_rng(1).normal(1, 0.1, (count, 10))):
        parts.append(message(b"D", struct.pack("<HQ6f", 0, 4000 * (i + 1), *row[:6])))
        parts.append(message(b"D", struct.pack("<HQ4f", 1, 4000 * (i + 1), *row[6:])))
    path.write_bytes(b"".join(parts))
    return path


def read_with_pyulog(path: Path) -> Values:
    topics = [topic.data for topic in ULog(str(path)).data_list]
    columns = [data[name] for data in topics for name in data if name != "timestamp"]
    return np.concatenate(columns, dtype=np.float64)


def read_with_ezc3d(path: Path) -> Values:
    return np.asarray(ezc3d.c3d(str(path))["data"]["points"][:3])


def read_with_pandas(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col=0)


def read_with_rosbags(path: Path) -> Values:
    rows = []
    with AnyReader([path]) as reader:
        wanted = [connection for connection in reader.connections if connection.topic == "/imu"]
        for connection, _, data in reader.messages(wanted):
            imu: Any = reader.deserialize(data, connection.msgtype)
            q, w, a = imu.orientation, imu.angular_velocity, imu.linear_acceleration
            rows.append((q.x, q.y, q.z, q.w, w.x, w.y, w.z, a.x, a.y, a.z))
    return np.array(rows)


def compare(name: str, path: Path, peer: Callable[[Path], Any], *topic: str) -> None:
    """Prints one row: the best of three reads on each side, in CPU time on one thread.

    The last column has rigscope's wall time on all threads; the peers use only one.
    """
    times = []
    for _ in range(3):
        start = time.process_time()
        result = peer(path)
        times.append(time.process_time() - start)
    values = np.asarray(result)
    ours = read_with_rigscope(path, 1, *topic)
    if ours.count != values.size or not np.isclose(ours.total, values.sum(), rtol=1e-10):
        raise SystemExit(f"{name}: the values differ from the peer's")
    peer_name = peer.__name__.removeprefix("read_with_")
    cells = f"{1e3 * ours.cpu:.1f} | {peer_name} | {1e3 * min(times):.0f}"
    threaded = read_with_rigscope(path, 0, *topic).wall
    ratios = f"{min(times) / ours.cpu:.1f}× | {min(times) / threaded:.1f}×"
    print(f"| {name} | {cells} | {ratios} |", flush=True)


def compare_speed(folder: Path) -> None:
    print("| File | rigscope (ms) | Peer | Peer (ms) | Ratio | On all threads |")
    print("|---|--:|---|--:|--:|--:|")
    c3d = write_c3d(folder / "a.c3d", 40, 10_000)
    compare("C3D, 40 markers, 10,000 frames", c3d, read_with_ezc3d)
    table = write_table(folder / "a.csv", 1_000_000)
    compare("CSV, 7 columns, 1,000,000 rows", table, read_with_pandas)
    long_digits = convert(c3d, folder / "b.csv")
    compare("CSV, 121 columns of 17 digits, 10,000 rows", long_digits, read_with_pandas)
    count = 20_000
    bags: dict[str, Callable[[], Path]] = {
        "ROS 1 bag, 20,000 Imu messages": partial(write_ros1, folder / "a.bag", count),
        "The same, lz4": partial(write_ros1, folder / "b.bag", count, "LZ4"),
        "The same, bz2": partial(write_ros1, folder / "c.bag", count, "BZ2"),
        "The same among 200 MB of images": partial(write_ros1, folder / "d.bag", count, "", 10**5),
        "The same as .db3": partial(write_ros2, folder / "e", count, "SQLITE3"),
        "The same as MCAP": partial(write_ros2, folder / "f", count, "MCAP"),
        "The same as MCAP, zstd": partial(write_ros2, folder / "g", count, "MCAP", True),
    }
    for name, write in bags.items():
        compare(name, write(), read_with_rosbags, "/imu")
    compare("ULog, 400,000 messages", write_ulog(folder / "h.ulg", 200_000), read_with_pyulog, "*")


def time_nine_hours(folder: Path) -> None:
    print("\n| Nine hours, two markers | File (MB) | CPU (s) | Wall (s) | Peak memory (MB) |")
    print("|---|--:|--:|--:|--:|")
    table = write_table(folder / "nine.csv", NINE_HOURS)
    for name, path in (("C3D", convert(table, folder / "nine.c3d")), ("CSV", table)):
        ours = read_with_rigscope(path, 0)
        size = path.stat().st_size / 1e6
        print(f"| {name} | {size:.0f} | {ours.cpu:.2f} | {ours.wall:.2f} | {ours.megabytes:.0f} |")


def check_written_files(folder: Path) -> None:
    """Every value, gap and label that rigscope writes must come back through the peers."""
    for frames in (1000, 70_001):
        table = marker_table(frames)
        table.iloc[5:9, 1:4] = np.nan
        table["emg [V]"] = np.sin(table["t"])
        table.to_csv(folder / "source.csv", index=False)
        copy = pd.read_csv(convert(folder / "source.csv", folder / "copy.csv"))
        pd.testing.assert_frame_equal(copy, table, rtol=1e-14, atol=1e-9)
        file = ezc3d.c3d(str(convert(folder / "source.csv", folder / "copy.c3d")))
        points = file["data"]["points"][:3].transpose(2, 1, 0).reshape(-1, 6)
        np.testing.assert_array_equal(points, table.iloc[:, 1:7].to_numpy(np.float32))
        np.testing.assert_array_equal(file["data"]["analogs"][0, 0], np.float32(table["emg [V]"]))
        np.testing.assert_equal(file["parameters"]["POINT"]["LABELS"]["value"], ["M1", "M2"])
    wide = write_c3d(folder / "wide.c3d", 300, 10)
    rewritten = convert(wide, folder / "copy.c3d")
    np.testing.assert_array_equal(read_with_ezc3d(rewritten), read_with_ezc3d(wide))
    print("\nWritten files read back in ezc3d and pandas with the same values.")


def main() -> None:
    parts = {"speed": compare_speed, "long": time_nine_hours, "written": check_written_files}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="run one part")
    only = parser.parse_args().only
    for name, part in parts.items():
        if only in (None, name):
            with tempfile.TemporaryDirectory() as folder:
                part(Path(folder))


if __name__ == "__main__":
    main()
