from typing import Any

from .._inputs import Floats
from .core import Outcome

status_names: list[str]

def track(arguments: dict[str, Any], /) -> tuple[Outcome, Floats, Floats]: ...
