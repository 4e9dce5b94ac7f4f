"""What every job returns."""

import html
import json
import os
from functools import cached_property
from typing import Any, TypeVar

from ._errors import UndeterminedError
from ._native import core

_NOTEBOOK_STYLE = """<style>
.rigscope { color: #222; background: #fff; padding: 8px }
.rigscope .scroll, .rigscope figure { overflow-x: auto }
.rigscope table th, .rigscope table td { text-align: left; white-space: nowrap }
.rigscope .figures { display: flex; flex-wrap: wrap; gap: 12px }
.rigscope figure { margin: 0; max-width: 100% }
.rigscope figure > svg { max-width: 100%; height: auto }
.rigscope .warning { background: #fff6e0; border-left: 4px solid #e69f00; padding: 4px 12px }
</style>"""


class Result:
    """A job's result. `print` shows its summary, and a notebook its report.

    `result["name"]` is a field of `to_dict()`. A result can be given to a later job wherever its
    file can.
    """

    def __init__(self, outcome: core.Outcome) -> None:
        self._outcome = outcome

    def to_json(self) -> str:
        """The text that the command prints with --json."""
        return self._outcome.json()

    def to_dict(self) -> dict[str, Any]:
        """A new copy of the command's JSON. Its fields are described in docs/formats."""
        fields: dict[str, Any] = json.loads(self.to_json())
        return fields

    def to_html(self) -> str:
        """The self-contained page that the command writes with --report."""
        return self._outcome.html()

    def figures(self) -> list[tuple[str, str]]:
        """The title and SVG text of each of the report's figures."""
        return self._outcome.figures()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result file, whole or not at all."""
        core.write_file(path, self.to_json())

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write the HTML report, whole or not at all."""
        core.write_file(path, self.to_html())

    @property
    def warnings(self) -> list[str]:
        """What the command would print on standard error."""
        return list(self["warnings"])

    @cached_property
    def _fields(self) -> dict[str, Any]:
        return self.to_dict()

    def __getitem__(self, name: str) -> Any:
        return self._fields[name]

    def __contains__(self, name: str) -> bool:
        return name in self._fields

    def __repr__(self) -> str:
        notices = "".join(f"warning: {warning}\n" for warning in self.warnings)
        return (notices + self._outcome.summary()).rstrip()

    def _repr_html_(self) -> str:
        notices = "".join(f'<p class="warning">{html.escape(text)}</p>' for text in self.warnings)
        return f'<div class="rigscope">{_NOTEBOOK_STYLE}{notices}{self._outcome.html_body()}</div>'


AnyResult = TypeVar("AnyResult", bound=Result)


def determined(result: AnyResult) -> AnyResult:
    """The result, unless its command would exit with status 1."""
    failure = result._outcome.failure()
    if not failure:
        return result
    error = UndeterminedError(failure)
    error.result = result
    raise error
