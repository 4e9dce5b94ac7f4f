"""Every result format has a version, a page and a sample, and old files stay readable."""

import json
import re

import pytest
from chain import STEPS
from programs import ROOT, SAMPLES, rigscope


def header(path):
    text = path.read_text()
    return json.loads(text.splitlines()[0] if path.suffix == ".jsonl" else text)


def samples_of(name):
    return [path for path in sorted(SAMPLES.glob("*/v*.json*")) if header(path)["format"] == name]


def formats_in_the_source():
    texts = (path.read_text() for path in (ROOT / "src").rglob("*.[ch]pp"))
    return sorted({name for text in texts for name in re.findall(r'"(rigscope\.[\w.-]+)"', text)})


@pytest.mark.parametrize("name", formats_in_the_source())
def test_a_format_has_a_page_and_a_sample(name):
    pages = "".join(page.read_text() for page in (ROOT / "docs" / "formats").glob("*.md"))
    assert re.search(rf"{re.escape(name)}[`\"]", pages)
    assert samples_of(name)


@pytest.mark.parametrize("step", STEPS)
def test_a_result_starts_with_a_version_that_has_a_sample(step, chain):
    result = chain(step)
    assert list(result)[:2] == ["format", "version"]
    assert all(isinstance(warning, str) for warning in result["warnings"])
    assert result["version"] in [header(path)["version"] for path in samples_of(result["format"])]


@pytest.mark.parametrize("folder", sorted(path.parent.name for path in SAMPLES.glob("*/v1.json")))
def test_no_field_of_a_sample_has_gone(folder, chain):
    sample = header(SAMPLES / folder / "v1.json")
    results = [result for result in map(chain, STEPS) if result["format"] == sample["format"]]
    assert set(sample) <= {field for result in results for field in result}


# A folder of samples, the step whose files are needed, and a command that reads the sample.
READERS = [
    ("noise", "still", "compare a={0} b={0}"),
    ("noise", "still", "simulate noise {0} --duration 10s -o {0}.csv"),
    ("rig", "board", "rig {0}"),
    ("lasers", "board", "rig {0}"),
    ("tool", "track", "calibrate pivot track.csv --tool {0}"),
    ("imu", "tool", "calibrate imu tool/positions.csv --apply {0} -o {0}.csv"),
    ("fuse", "board", "fuse --stream --mounting {0}"),
    ("laser-views", "scans", "calibrate lasers --rig scans/rig.json --board 3x3 --square 0.15 {0}"),
]


@pytest.mark.parametrize(("folder", "step", "line"), READERS)
def test_samples_are_read_and_a_newer_version_is_refused(folder, step, line, chain, tmp_path):
    chain(step)
    samples = sorted((SAMPLES / folder).glob("v*.json*"))
    copy = tmp_path / samples[0].name
    for sample in samples:
        copy.write_text(sample.read_text())
        # The sample has too few views to determine a laser, which is not a fault of the file.
        rigscope(line.format(copy), status=1 if folder == "laser-views" else 0)
    copy.write_text(re.sub(r'"version": ?\d+', '"version": 99', copy.read_text(), count=1))
    message = rigscope(line.format(copy), status=2).stderr
    assert str(copy) in message and "99" in message and "newer" in message
