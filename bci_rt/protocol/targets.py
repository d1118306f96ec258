"""Where a cursor's targets lie."""

import math
from collections.abc import Sequence

_ACROSS = math.sqrt(3) / 2


def target_places(classes: Sequence[str]) -> dict[str, tuple[float, float]]:
    """Each class's x and y, with y downwards. Each lies 1 from the middle, and they add up to 0."""
    if len(classes) == 3:
        return {"left": (-_ACROSS, -0.5), "right": (_ACROSS, -0.5), "feet": (0.0, 1.0)}
    if "feet" in classes:
        return {classes[0]: (0.0, -1.0), "feet": (0.0, 1.0)}
    return {"left": (-1.0, 0.0), "right": (1.0, 0.0)}
