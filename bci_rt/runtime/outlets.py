"""The LSL streams on which a live session publishes its ticks and markers."""

import os

from bci_rt.engine.messages import Tick
from bci_rt.sources.lsl import load_pylsl
from bci_rt.storage.xdf_streams import TICK_CHANNELS, tick_numbers


class Outlets:
    def __init__(self, name: str, tick_s: float, *, blinded: bool) -> None:
        pylsl = load_pylsl()
        self._blinded = blinded
        source_id = f"bci-rt-{os.getpid()}"
        info = pylsl.StreamInfo(
            name, "Result", len(TICK_CHANNELS), 1 / tick_s, "double64", source_id
        )
        info.set_channel_labels(list(TICK_CHANNELS))
        self._results = pylsl.StreamOutlet(info)
        self._markers = pylsl.StreamOutlet(
            pylsl.StreamInfo(f"{name}-markers", "Markers", 1, 0, "string", f"{source_id}-markers")
        )

    def tick(self, tick: Tick, stamp: float) -> None:
        # Beside the feedback, the value would show whether the one follows the other.
        shown = tick._replace(value=None) if self._blinded else tick
        self._results.push_sample(tick_numbers(shown), stamp)

    def marker(self, name: str, stamp: float) -> None:
        self._markers.push_sample([name.encode(errors="replace").decode()], stamp)

    def close(self) -> None:
        del self._results, self._markers
