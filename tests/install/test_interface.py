"""The installed headers, and the promise that programs written against a release keep working."""

import json
import os
import re
import shlex
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from chain import STEPS
from programs import ROOT, run

RELEASE = "f657009"
# Its headers that kept their path are those that are still public there; the table has the rest.
FORWARDED = {
    line.split()[0]: line.split()[1:]
    for line in (ROOT / "cmake/released-headers.txt").read_text().splitlines()
    if not line.startswith("#")
}
RELEASED_HEADER_COUNT = 176


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """The release's sources, from the history."""
    folder = tmp_path_factory.mktemp("release")
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
    if archive.returncode != 0 and not os.environ.get("CI"):
        pytest.skip(f"needs the commit {RELEASE}, which this copy's history lacks")
    assert archive.returncode == 0, archive.stderr
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    # Out of the way, so that nothing can be built with the release's own headers.
    (folder / "src/rigscope").rename(folder / "library")
    return folder


def headers_below(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*.hpp")}


def uses_of_each_name(text):
    """A using-declaration for each type, function and constant at a header's namespace level."""
    uses, namespaces = [], []
    for line in re.sub(r"\[\[\w+\]\] |__attribute__\S+ ", "", text).splitlines():
        if opened := re.match(r"namespace ([\w:]+) \{", line):
            namespaces.append(opened[1])
        elif line.startswith("}  // namespace"):
            namespaces.pop()
        elif named := re.match(
            r"(?:struct|class|enum class|enum|using) (\w+)(?: [{:=]| final)"
            r"|(?!template|static_assert|using)\w[^(=]*?[ &*](\w+)(?:\(| =|\{)",
            line,
        ):
            uses.append(f"using {'::'.join(namespaces)}::{named[1] or named[2]};")
    return uses


def compile_errors(prefix, source):
    eigen = run("pkg-config", "--cflags", "eigen3").stdout.split()
    command = ["c++", "-std=c++20", "-fsyntax-only", "-I", prefix / "include", *eigen, "-xc++", "-"]
    return subprocess.run(command, input=source, capture_output=True, text=True).stderr[:2000]


def test_only_the_listed_headers_are_installed(prefix):
    library = ROOT / "src/rigscope"
    listed = {
        str(path.parent.relative_to(library) / header)
        for path in library.rglob("CMakeLists.txt")
        for header in re.findall(r"\S+\.hpp", path.read_text())
    }
    assert headers_below(prefix / "include/rigscope") == listed | set(FORWARDED)
    assert listed < headers_below(library)


def test_each_header_compiles_alone_and_declares_what_it_did(prefix, release):
    installed = headers_below(prefix / "include/rigscope")
    released = installed & headers_below(release / "library")
    assert len(released) >= RELEASED_HEADER_COUNT
    # A forwarding header stands for the first that it includes.
    covered = {headers[0] for headers in FORWARDED.values()}
    sources = {header: f'#include "rigscope/{header}"\n' for header in installed - covered}
    for header in released:
        uses = uses_of_each_name((release / "library" / header).read_text())
        assert uses, header
        sources[header] += "\n".join(["namespace user {", *uses, "}"])
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        errors = pool.map(lambda source: compile_errors(prefix, source), sources.values())
    assert {header: text for header, text in zip(sources, errors, strict=True) if text} == {}
    assert compile_errors(prefix, sources["core/text.hpp"] + "using rigscope::no_such_name;")


def build(source, folder, prefix, *settings):
    run("cmake", "-S", source, "-B", folder, "-GNinja", f"-DCMAKE_PREFIX_PATH={prefix}", *settings)
    run("cmake", "--build", folder, "--parallel", os.cpu_count())


def test_the_releases_examples_build_and_run(prefix, release, tmp_path, chain):
    chain("still")
    chain("rig")
    for name in ("noise", "cameras"):
        build(release / "examples" / name, tmp_path / name, prefix)
    assert run(tmp_path / "noise/print_noise", "still.c3d").stdout.startswith("M1.x ")
    assert run(tmp_path / "cameras/print_baselines", "rig.json").stdout.startswith("cam2 ")


def test_the_releases_commands_build_and_run(prefix, release, tmp_path, chain):
    programs = tmp_path / "build"
    build(ROOT / "tests/install/released", programs, prefix, f"-DRELEASE={release}")
    for step in ("noise", "rig", "fuse", "lasers", "patches", "demo-fuse"):
        expected = chain(step)
        line = re.sub(r" -o \S+", "", STEPS[step][0])
        result = json.loads(run(programs / "rigscope", *shlex.split(line), "--json").stdout)
        assert (result["format"], list(result)) == (expected["format"], list(expected))
