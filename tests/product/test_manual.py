"""Runs the examples of the README and docs, by the convention of docs/development.md."""

import re
import sys
from typing import NamedTuple

import pytest
from programs import ROOT, USER_ENVIRONMENT, run, unknown_flags

PAGES = [*ROOT.glob("README.md"), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(<!-- not run: [^\n]+ -->\s*)?^```(\w*)\n(.*?)^```", re.M | re.S)


class Block(NamedTuple):
    skipped: str
    language: str
    code: str

    def rigscope_lines(self):
        if self.language not in ("sh", "bash"):
            return []
        return re.findall(r"^rigscope\b.*", self.code.replace("\\\n", " "), re.M)

    def is_run(self):
        return not self.skipped and (self.language == "python" or bool(self.rigscope_lines()))


def blocks(text):
    return [Block(*parts) for parts in BLOCK.findall(text)]


def run_examples(text, folder, status=0):
    script = ["import subprocess as _shell"]
    for block in filter(Block.is_run, blocks(text)):
        shell = ["bash", "-e", "-o", "pipefail", "-c", block.code]
        is_python = block.language == "python"
        script.append(block.code if is_python else f"_shell.run({shell!r}, check=True)")
    run(sys.executable, "-c", "\n".join(script), cwd=folder, env=USER_ENVIRONMENT, status=status)


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(map(Block.is_run, blocks(page.read_text())))],
    ids=name_of,
)
def test_examples_run(page, tmp_path):
    run_examples(page.read_text(), tmp_path)


def test_a_failing_example_is_noticed_unless_it_is_marked(tmp_path):
    example = "```sh\nrigscope info absent.csv\nrigscope --version\n```\n"
    run_examples(example, tmp_path, status=1)
    run_examples("<!-- not run: needs a recording -->\n" + example, tmp_path)
    assert unknown_flags("rigscope noise a.csv --rate 10 --colour") == ["--colour"]


def test_examples_use_only_flags_that_exist():
    examples = [block for page in PAGES for block in blocks(page.read_text())]
    lines = [line for block in examples for line in block.rigscope_lines()]
    assert lines
    assert {line: unknown_flags(line) for line in lines if unknown_flags(line)} == {}


def test_links_lead_somewhere():
    broken = [
        f"{name_of(page)}: {target}"
        for page in PAGES
        for target in re.findall(r"\]\((?!https?:|#)([^)#\s]+)", BLOCK.sub("", page.read_text()))
        if not (page.parent / target).exists()
    ]
    assert broken == []
