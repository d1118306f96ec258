"""The process in which one plug-in measure runs, so that nothing it does can reach the loop."""

import json
import math
import os
import queue
import sys
import traceback
from collections.abc import Iterator
from importlib.metadata import EntryPoint
from pathlib import Path
from typing import IO

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.core.child import pipes_to_parent, take_until_gone

#: The samples, and their rate in hertz.
Window = tuple[FloatArray, float]


def main() -> None:
    """Say ``{}`` once loaded, and then ``{"value"}`` for each window; or else ``{"error"}``."""
    requests, send = pipes_to_parent()
    windows: queue.SimpleQueue[Window] = queue.SimpleQueue()
    # This also ends a measure that hangs, once the loop has gone.
    take_until_gone(_windows(requests), windows.put)

    def reply(**fields: object) -> None:
        send(json.dumps(fields).encode() + b"\n")

    try:
        measure = EntryPoint("", sys.argv[1], "").load()
    except Exception as error:
        reply(error=_described(error))
        os._exit(1)
    reply()
    while True:
        try:
            if not math.isfinite(value := float(measure(*windows.get()))):
                raise ValueError(value)
            reply(value=value)
        except Exception as error:
            reply(error=_described(error))


def _described(error: Exception) -> str:
    where = traceback.extract_tb(error.__traceback__)[-1]
    at = f" ({Path(where.filename).name}:{where.lineno})"
    return f"{type(error).__name__}: {error}"[:300] + (at if where.filename != __file__ else "")


def _windows(requests: IO[bytes]) -> Iterator[Window]:
    while header := requests.readline():
        shape, rate_hz = json.loads(header)
        yield np.frombuffer(requests.read(8 * math.prod(shape))).reshape(shape).copy(), rate_hz


if __name__ == "__main__":
    main()
