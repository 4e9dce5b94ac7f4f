from typing import Any

from .core import Outcome

options: dict[str, list[tuple[str, str, str]]]

def calibrate(arguments: dict[str, Any], /) -> Outcome: ...
