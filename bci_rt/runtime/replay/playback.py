"""Showing a recorded session again, at its own pace. It opens no stream and no port."""

import time
from collections.abc import Callable
from pathlib import Path

from bci_rt.core.errors import BciError
from bci_rt.runtime.inbox import Inbox
from bci_rt.runtime.outputs.monitor import Monitor, Surroundings
from bci_rt.runtime.outputs.snapshot import Ended, Message
from bci_rt.runtime.replay.stored_state import StoredState
from bci_rt.storage.meta import TICKS
from bci_rt.storage.session import Session, open_session
from bci_rt.storage.tables import read_ticks

_FRAME_S = 0.03
#: The traces get this much signal from before a place that is sought.
_RUN_IN_S = 6.0


def play_back(
    folder: Path, speed: float, inbox: Inbox, send: Callable[[Message], None], *, traces: bool
) -> Ended:
    """Send the snapshots of a stored session, as its participant and operator saw them.

    Parameters
    ----------
    folder
        A session folder of any release.
    speed
        Times real time.
    inbox
        Its commands ``pause``, ``resume``, ``skip``, ``seek(at)`` and ``stop`` are obeyed.
    send
        Gets each message.
    traces
        Whether the snapshots carry the EEG.
    """
    try:
        _Playback(open_session(folder), inbox, send, traces).run(speed)
    except BciError as error:
        return Ended.by(error, recorded=False)
    return Ended("stopped" if inbox.stopping else "completed", "", 0, recorded=False)


class _Playback:
    def __init__(
        self, session: Session, inbox: Inbox, send: Callable[[Message], None], traces: bool
    ) -> None:
        self._session, self._inbox, self._send, self._traces = session, inbox, send, traces
        self._recording = session.as_stored()
        self._ticks = list(filter(None, read_ticks(session.file(TICKS), session.meta.protocol)))
        self._commands = session.record().commands if session.meta.screen else []
        self._held = False
        self._rewind()

    def run(self, speed: float) -> None:
        rate_hz, due = self._recording.rate_hz, time.perf_counter()
        frame = max(round(_FRAME_S * speed * rate_hz), 1)
        while self._sample < self._recording.n_samples and not self._inbox.stopping:
            if not self._held:
                self._go_to(self._sample + frame)
            state, reason = self._state.device
            measured_hz = self._session.meta.timing.get("measured_rate_hz")
            around = Surroundings("ok", 0.0, measured_hz, state, reason)
            self._monitor.update(around, held=self._held)
            now = time.perf_counter()
            due = max(due, now - _FRAME_S) + frame / rate_hz / speed
            time.sleep(max(due - now, 0))
            self._obey()

    def _rewind(self) -> None:
        self._sample, session = 0, self._session
        self._state = StoredState(session, self._ticks, self._commands)
        self._monitor = Monitor(self._state, session.meta, self._send, traces=self._traces)

    def _go_to(self, sample: int) -> None:
        if sample < self._sample:
            self._rewind()
        rate_hz, sample = self._recording.rate_hz, min(sample, self._recording.n_samples)
        if self._traces:
            start = max(self._sample, sample - round(_RUN_IN_S * rate_hz))
            self._monitor.samples(self._recording.read(start, sample))
        self._sample = sample
        self._state.advance(sample / rate_hz)
        if self._state.tick:
            self._monitor.tick(self._state.tick)

    def _obey(self) -> None:
        rate_hz = self._recording.rate_hz
        for command in self._inbox.take():
            self._held = {"pause": True, "resume": False}.get(command.name, self._held)
            if command.name == "seek":
                self._go_to(max(round(float(command.args["at"]) * rate_hz), 0))
            elif command.name == "skip":
                state = self._state
                section = state.sequencer.next_section()
                for tick in self._ticks:
                    if state.sequencer.index < section and tick.time > state.now:
                        state.advance(tick.time)
                self._go_to(round(state.now * rate_hz))
