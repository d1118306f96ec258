"""The process in which one plug-in measure runs, so that nothing it does can reach the loop."""

import json
import math
import os
import queue
import signal
import sys
import threading
import traceback
from importlib.metadata import EntryPoint
from pathlib import Path
from typing import IO

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.runtime.process.pipes import private_pipes

#: The samples, and their rate in hertz.
Window = tuple[FloatArray, float]


def main() -> None:
    """Say ``{}`` once loaded, and then ``{"value"}`` for each window; or else ``{"error"}``."""
    # Ctrl+C reaches every process of the terminal, and is the loop's to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = private_pipes()
    windows: queue.SimpleQueue[Window] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, windows), daemon=True).start()

    def reply(**fields: object) -> None:
        replies.write(json.dumps(fields).encode() + b"\n")
        replies.flush()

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
    return f"{type(error).__name__}: {error}"[:300] + at * (where.filename != __file__)


def _listen(requests: IO[bytes], windows: "queue.SimpleQueue[Window]") -> None:
    """This also ends a measure that hangs, once the loop has gone."""
    try:
        while header := requests.readline():
            shape, rate_hz = json.loads(header)
            samples = requests.read(8 * math.prod(shape))
            windows.put((np.frombuffer(samples).reshape(shape).copy(), rate_hz))
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
