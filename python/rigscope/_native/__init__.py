"""The compiled modules. Each job's is loaded when first used, because OpenCV is slow to load.

Most of their functions take the calling function's arguments as one dict, by name.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

# It defines the classes that the others return, so it comes first.
from . import core

if TYPE_CHECKING:
    from . import camera_imu, cameras, fusion, lasers, noise, patches

__all__ = ["camera_imu", "cameras", "core", "fusion", "lasers", "noise", "patches"]


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(name)
    try:
        return importlib.import_module(f".{name}", __name__)
    except ModuleNotFoundError:
        raise ImportError(
            f"this rigscope was built without the job '{name}'; reinstall it without RIGSCOPE_JOBS"
        ) from None
