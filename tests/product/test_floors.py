"""The layout of docs/architecture.md: includes go down the floors."""

import re

from programs import ROOT

FLOORS = [
    {"core"},
    {"files", "report"},
    {"recording", "image"},
    {"noise", "inertial", "camera"},
    {"fusion", "laser", "patch"},
    {"camera_imu", "demo"},
    {"cli", "python"},
]
FLOOR_OF = {module: floor for floor, modules in enumerate(FLOORS) for module in modules}


def module_of(path):
    return path.removeprefix("src/").removeprefix("rigscope/").split("/")[0]


def sources():
    for folder in ("src", "python"):
        for path in sorted((ROOT / folder).rglob("*.[ch]pp")):
            yield str(path.relative_to(ROOT)), path.read_text()


def includes_that_do_not_go_down(path, text):
    own = module_of(path)
    return [
        f"{path}: {header}"
        for header in re.findall(r'#include ["<]((?:rigscope|cli)/[^">]+)', text)
        if module_of(header) != own and FLOOR_OF[module_of(header)] >= FLOOR_OF[own]
    ]


def test_includes_go_down_the_floors():
    assert {module_of(path) for path, _ in sources()} == set(FLOOR_OF)
    assert [bad for source in sources() for bad in includes_that_do_not_go_down(*source)] == []


def test_the_check_sees_includes_that_go_up_or_sideways():
    text = "\n".join(f'#include "rigscope/{m}/a.hpp"' for m in ("core", "noise", "camera", "demo"))
    found = includes_that_do_not_go_down("src/rigscope/noise/b.cpp", text)
    assert [line.split("/")[-2] for line in found] == ["camera", "demo"]


def test_the_library_never_prints():
    printing = re.compile(r"std::(cout|cerr|clog)\b|\b(printf|puts|fmt::print)\(|\bstd(out|err)\b")
    library = [source for source in sources() if source[0].startswith("src/rigscope/")]
    assert [path for path, text in library if printing.search(text)] == []


def test_only_the_image_jobs_use_opencv():
    users = {module_of(path) for path, text in sources() if "<opencv2/" in text}
    assert users <= {"image", "camera", "laser", "patch"}
