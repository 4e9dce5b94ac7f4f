"""Every command once, on files that earlier ones made, as a new user would run them."""

import json

from programs import rigscope

BOARD = "--board 8x7 --square 35mm"
LASER_BOARD = "--board 9x9 --square 150mm --board-size 1.5,1.5"


def cameras(folder):
    return " ".join(f"--camera cam{n}={folder}/cam{n}" for n in (1, 2, 3))


# A step's name, its command, and the steps whose files it reads.
STEPS = {
    "still": ("simulate noise --duration 10min --spikes 0.0005 --gaps 0.01 -o still.c3d",),
    "loud": ("simulate noise --duration 10min --markers 2 --white 1e-3 -o loud.c3d",),
    "info": ("info still.c3d", "still"),
    "convert": ("convert still.c3d --channels M1 -o still.csv", "still"),
    "noise": ("noise still.c3d --distance M1,M2", "still"),
    "loud-noise": ("noise loud.c3d", "loud"),
    "compare": ("compare noise.json loud-noise.json", "noise", "loud-noise"),
    "board": (f"board {BOARD} -o board.svg",),
    "views": ("simulate cameras --cameras 3 --views 8 --scene pivot --duration 3s -o views",),
    "rig": (f"calibrate cameras {BOARD} --world 0 {cameras('views/board')}", "views"),
    "exported": ("rig rig.json --kalibr camchain.yaml", "rig"),
    "track": (
        f"track markers --rig rig.json --rate 20 --tool views/tool.json {cameras('views/markers')} "
        "-o track.csv",
        "rig",
    ),
    "pivot": ("calibrate pivot track.csv --tool views/tool.json", "track"),
    "tool": ("simulate tool --duration 20s --occlusion 10,11 --calibration -o tool",),
    "imu": ("calibrate imu tool/positions.csv", "tool"),
    "corrected": ("calibrate imu tool/positions.csv --apply imu.json -o corrected.csv", "imu"),
    "fuse": ("fuse --imu tool/imu.csv --optical tool/optical.csv -o trajectory.csv", "tool"),
    "waving": ("simulate camera-imu --duration 15s -o waving",),
    "camera-imu": (
        "calibrate camera-imu --rig waving/rig.json --imu waving/imu.csv --aprilgrid 6x6 "
        "--square 88mm --camera cam0=waving/cam0.csv",
        "waving",
    ),
    "scans": ("simulate lasers --views 10 -o scans",),
    "lasers": (f"calibrate lasers --rig scans/rig.json {LASER_BOARD} scans/views.jsonl", "scans"),
    "range": ("simulate range --frames 8 -o range",),
    "patches": (
        "track patches --intensity range/intensity --range range/range --range-scale 0.1mm "
        "--points range/points.csv --rig range/rig.json -o patches.csv",
        "range",
    ),
    **{
        f"demo-{job}": (f"demo {job}",)
        for job in ("noise", "cameras", "fuse", "camera-imu", "lasers", "patches")
    },
}


class Chain:
    """Runs a step when it is first asked for. It leaves STEP.json and STEP.html in the folder."""

    def __init__(self, folder):
        self.folder = folder

    def __call__(self, step):
        saved = self.folder / f"{step}.json"
        if not saved.exists():
            line, *earlier = STEPS[step]
            for needed in earlier:
                self(needed)
            saved.write_text(rigscope(f"{line} --json --report {step}.html", self.folder).stdout)
        return json.loads(saved.read_text())
