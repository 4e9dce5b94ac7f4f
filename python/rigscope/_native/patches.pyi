from typing import Any

from .._types import Floats
from .core import Outcome

options: dict[str, list[tuple[str, str, str]]]
status_names: list[str]

def track(arguments: dict[str, Any], /) -> tuple[Outcome, Floats, Floats]: ...
