"""The process in which one plug-in runs, so that nothing it does can reach the loop."""

import json
import math
import os
import pickle
import queue
from collections.abc import Callable, Iterator
from importlib.metadata import EntryPoint
from typing import IO, Any

import numpy as np
from threadpoolctl import threadpool_limits

from bci_rt.core.arrays import FloatArray
from bci_rt.core.child import pipes_to_parent, take_until_gone
from bci_rt.core.errors import InputError
from bci_rt.core.plugins import described

#: The samples, and their rate in hertz.
Window = tuple[FloatArray, float]


def main() -> None:
    """Say ``{}`` once loaded, and then ``{"value"}`` for each window; or else ``{"error"}``.

    First comes a measure's entry point, or an `OwnClassifier` that the loop has read and checked.
    """
    requests, send = pipes_to_parent()
    order = pickle.load(requests)
    windows: queue.SimpleQueue[Window] = queue.SimpleQueue()
    # This also ends a plug-in that hangs, once the loop has gone.
    take_until_gone(_windows(requests), windows.put)

    def reply(**fields: object) -> None:
        send(json.dumps(fields).encode() + b"\n")

    try:
        measure = _loaded(order)
    except InputError as error:
        reply(error=error.cause, remedy=error.remedy)
        os._exit(1)
    except Exception as error:
        reply(error=described(error))
        os._exit(1)
    reply()
    while True:
        try:
            if not math.isfinite(value := float(measure(*windows.get()))):
                raise ValueError(value)
            reply(value=value)
        except Exception as error:
            # A decoder's errors come wrapped in a message for training.
            cause = error.__cause__ if isinstance(error, InputError) else None
            reply(error=described(cause if isinstance(cause, Exception) else error))


def _loaded(order: Any) -> Callable[[FloatArray, float], float]:
    if isinstance(order, str):
        return EntryPoint("", order, "").load()
    ask = order.start_watched()
    # More threads would take the processor from the loop.
    threadpool_limits(1)
    return lambda epoch_uv, rate_hz: ask(epoch_uv)


def _windows(requests: IO[bytes]) -> Iterator[Window]:
    while header := requests.readline():
        shape, rate_hz = json.loads(header)
        yield np.frombuffer(requests.read(8 * math.prod(shape))).reshape(shape).copy(), rate_hz


if __name__ == "__main__":
    main()
