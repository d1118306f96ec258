"""The LSL streams on which a live session publishes its ticks and markers."""

import ctypes
import os
from typing import Any

from bci_rt.engine.messages import Tick
from bci_rt.protocol.schema import Protocol
from bci_rt.sources.lsl.library import load_pylsl
from bci_rt.storage.streams import tick_channels, tick_numbers

#: The simulated participant watches the session on the streams of this name.
FOR_THE_SIMULATOR = "bci-rt"


class Outlets:
    """The result stream, with one sample for each tick, and the marker stream."""

    def __init__(self, name: str, protocol: Protocol, *, blinded: bool) -> None:
        pylsl = load_pylsl()
        self._blinded = blinded
        source_id = f"bci-rt-{os.getpid()}"
        channels, rate_hz = tick_channels(protocol), 1 / protocol.tick
        info = pylsl.StreamInfo(name, "Result", len(channels), rate_hz, "double64", source_id)
        info.set_channel_labels(list(channels))
        self._results = pylsl.StreamOutlet(info)
        self._sample: Any = (ctypes.c_double * len(channels))()
        self._stamp = ctypes.c_double()
        self._markers = pylsl.StreamOutlet(
            pylsl.StreamInfo(f"{name}-markers", "Markers", 1, 0, "string", f"{source_id}-markers")
        )

    def tick(self, tick: Tick, stamp: float) -> None:
        self._sample[:] = tick_numbers(tick.blinded() if self._blinded else tick)
        self._stamp.value = stamp
        # This is push_sample without its checks and conversions, which every tick would wait for.
        self._results.do_push_sample(self._results.obj, self._sample, self._stamp, 1)

    def marker(self, name: str, stamp: float) -> None:
        self._markers.push_sample([name.encode(errors="replace").decode()], stamp)

    def close(self) -> None:
        del self._results, self._markers
