"""Real-time neurofeedback and brain-computer interface runtime.

The names in ``__all__`` are the Python API, which docs/api.md describes. Each is imported on first
use, so that the command line starts fast.
"""

import importlib
from typing import Any

__version__ = "0.2.0"

_HOMES = {
    "BciError": "core.errors",
    "Fault": "core.errors",
    "InputError": "core.errors",
    "analyze": "api",
    "evaluate": "api",
    "open_recording": "api",
    "open_session": "storage.session",
    "repair": "runtime.replay.repair",
    "run": "api",
    "train": "api",
    "verify": "runtime.replay.recompute",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
