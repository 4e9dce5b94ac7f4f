from typing import Any

from .._types import Floats
from .core import Outcome

options: dict[str, list[tuple[str, str, str]]]
status_names: list[str]

class Live:
    def __init__(self, arguments: dict[str, Any], /) -> None: ...
    def add(self, intensity: Any, range: Any, time: float, /) -> tuple[float, Floats]: ...
    def outcome(self) -> Outcome: ...

def track(arguments: dict[str, Any], /) -> tuple[Outcome, Floats, Floats]: ...
