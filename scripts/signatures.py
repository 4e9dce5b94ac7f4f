#!/usr/bin/env python3
"""Writes each job's declared options into its Python functions, as keywords and help.

`make signatures` runs it on a built package. --check only fails if something would change.
"""

import ast
import re
import sys
import textwrap
from pathlib import Path

from rigscope import _native

PACKAGE = Path(__file__).resolve().parents[1] / "python" / "rigscope"
MARK = "# Written by scripts/signatures.py from the declared options:"
WIDTH = 100

Rows = list[tuple[str, str, str]]
"""Each option's keyword, its type with the default, and its help."""


def find_function(text: str, name: str) -> ast.FunctionDef | None:
    node: ast.AST | None = ast.parse(text)
    for part in name.split("."):
        children = ast.iter_child_nodes(node) if node else ()
        node = next((child for child in children if getattr(child, "name", "") == part), None)
    return node if isinstance(node, ast.FunctionDef) else None


def with_help(docstring: str, rows: Rows, indent: str) -> str:
    """The docstring's source, whose "Keyword Args" come last but for "Raises"."""
    text = docstring.removesuffix('"""').rstrip()
    text = re.sub(rf"\n\n{indent}Keyword Args:(\n{indent} .*)*", "", text)
    before, heading, after = text.partition(f"\n\n{indent}Raises:")
    entries = [
        textwrap.fill(
            f"{keyword}: {help_text}",
            WIDTH,
            initial_indent=indent + 4 * " ",
            subsequent_indent=indent + 8 * " ",
        )
        for keyword, _, help_text in rows
    ]
    section = "\n".join([f"{indent}Keyword Args:", *entries])
    return f'{before}\n\n{section}{heading}{after}\n{indent}"""'


def with_options(text: str, function: ast.FunctionDef, rows: Rows) -> str:
    """Replaces all from the mark to the docstring's end. Parameters above the mark are kept."""
    lines = text.split("\n")
    docstring = function.body[0]
    indent = " " * docstring.col_offset
    mark = lines.index(indent + MARK, function.lineno, docstring.lineno)
    own = [*function.args.args, *function.args.kwonlyargs]
    kept = {parameter.arg for parameter in own if parameter.lineno <= mark}
    lines[mark + 1 : docstring.end_lineno] = [
        *(f"{indent}{keyword}: {kind}," for keyword, kind, _ in rows if keyword not in kept),
        lines[docstring.lineno - 2],
        indent + with_help(ast.get_source_segment(text, docstring) or "", rows, indent),
    ]
    return "\n".join(lines)


def main() -> None:
    old = {path: path.read_text() for path in PACKAGE.glob("*.py")}
    new = dict(old)
    for module in _native.__all__:
        for name, rows in getattr(_native, module).options.items():
            ((path, function),) = (
                (path, found) for path, text in new.items() if (found := find_function(text, name))
            )
            new[path] = with_options(new[path], function, rows)
    stale = [path for path in old if old[path] != new[path]]
    if stale and "--check" in sys.argv:
        sys.exit(f"Run `make signatures` to update {', '.join(path.name for path in stale)}")
    for path in stale:
        path.write_text(new[path])


if __name__ == "__main__":
    main()
