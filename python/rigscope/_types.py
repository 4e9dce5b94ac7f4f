"""Names for the types that both the package and its compiled modules take."""

import os
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Path: TypeAlias = str | os.PathLike[str]
Columns: TypeAlias = list[tuple[str, NDArray[Any]]]
