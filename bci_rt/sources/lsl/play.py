"""Publishing a recording over LSL, as its amplifier would have."""

import hashlib
import itertools
import time
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Recording
from bci_rt.core.remedies import Option
from bci_rt.sources.lsl.outlets import marker_outlet, signal_outlet
from bci_rt.sources.lsl.pacing import Pacer

FASTEST = 100
#: Recordings say where their gaps are but not how long, and a listener must see each one.
_HOLE_S = 0.25
_READ_S = 2.0
#: For listeners to find the markers too, and to take the last samples.
_GRACE_S = 0.5


def default_name(path: Path) -> str:
    """A folder's name, or a file's without its extension."""
    return path.resolve().name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem


class Player:
    """A recording's outlets. Voltages go out in microvolts, with no rounding of their own."""

    def __init__(self, recording: Recording, name: str, speed: float = 1.0) -> None:
        if not 1 <= speed <= FASTEST:
            raise InputError(
                _("{speed_option} cannot be {speed:g}.", speed=speed, speed_option=Option("speed")),
                _(
                    "Give 1 to {fastest}; a slower stream would count as a faulty one.",
                    fastest=FASTEST,
                ),
            )
        self._recording, self._speed = recording, speed
        self._scales = np.array([column.uv_per_count for column in recording.columns])
        fits = np.can_cast(recording.read(0, 1).dtype, np.float32) and np.all(self._scales == 1)
        kind = "simulate-play" if recording.identity.simulated else "play"
        # The id goes to the network and into sessions, and a file's name is often the patient's.
        facts = ascii(recording.name).encode() + recording.read(0, 1).tobytes()
        source = f"{kind}-{hashlib.sha256(facts).hexdigest()[:8]}"
        form = "float32" if fits else "double64"
        self._signal = signal_outlet(name, recording.columns, recording.rate_hz, source, form)
        # A session that finds a marker stream may wait for its cues.
        self._markers: Any = marker_outlet(name, source) if recording.events else None

    def await_listener(self, seconds: float, stopped: Callable[[], bool]) -> None:
        """Hold the first sample back until someone listens, for at most ``seconds``."""
        if _wait(self._signal.have_consumers, seconds, stopped) and self._markers:
            _wait(self._markers.have_consumers, _GRACE_S, stopped)

    def play(
        self, stopped: Callable[[], bool], *, loop: bool, progress: Callable[[int, int], None]
    ) -> None:
        """Send it all. With ``loop`` it starts over, after a gap, until ``stopped``."""
        recording = self._recording
        pacer, hole = Pacer(recording.rate_hz, self._speed), round(_HOLE_S * recording.rate_hz) + 1
        # How far the stream's own count runs ahead of the index in the recording.
        shift = 0
        while not stopped():
            events = deque(sorted(recording.events, key=lambda event: event.onset_s))
            for start, stop in itertools.pairwise((0, *recording.gaps, recording.n_samples)):
                for sent in self._send(pacer, start, stop, shift, stopped):
                    progress(sent, recording.n_samples)
                    # A little early, so that a cue is known by the time that its sample comes.
                    upto = min(sent + 0.1 * recording.rate_hz * self._speed, stop)
                    while events and (at := events[0].onset_s * recording.rate_hz) < upto - 1e-6:
                        self._markers.push_sample([events.popleft().name], pacer.stamp(at + shift))
                shift += hole
            shift += recording.n_samples
            if not loop:
                break
        _wait(lambda: not self._signal.have_consumers(), _GRACE_S, stopped)

    def _send(
        self, pacer: Pacer, start: int, stop: int, shift: int, stopped: Callable[[], bool]
    ) -> Iterator[int]:
        """Send one unbroken stretch, saying before the first chunk and after each how far it is."""
        length = max(1, round(_READ_S * self._recording.rate_hz))
        yield start
        for first in range(start, stop, length):
            if stopped():
                return
            block = self._recording.read(first, min(first + length, stop)).T * self._scales
            origin = first + shift
            for begin, end in pacer.chunks(origin, origin + len(block), stopped):
                self._signal.push_chunk(block[begin - origin : end - origin], pacer.stamp(end - 1))
                yield end - shift


def _wait(done: Callable[[], bool], seconds: float, stopped: Callable[[], bool]) -> bool:
    give_up = time.perf_counter() + seconds
    while not done() and not stopped() and time.perf_counter() < give_up:
        time.sleep(0.01)
    return done()
