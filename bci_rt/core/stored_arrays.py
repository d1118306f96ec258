"""What the parts of a model have in common: they are validated tables that may hold arrays."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from bci_rt.core.arrays import FloatArray


def _numbers(value: Any) -> FloatArray:
    if not (isinstance(value, np.ndarray) and value.dtype.kind == "f" and np.isfinite(value).all()):
        raise ValueError("it must be an array of finite numbers")
    # One memory layout, so that a model rounds alike before and after it is saved.
    return np.ascontiguousarray(value, dtype=np.float64)


Array = Annotated[FloatArray, PlainValidator(_numbers)]


def require(condition: bool, what: str) -> None:
    """Fail validation unless ``condition`` holds."""
    if not condition:
        raise ValueError(f"{what} do not fit the rest of the model")
