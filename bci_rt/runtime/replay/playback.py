"""Showing a recorded session again, at its own pace. It opens no stream and no port."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from bci_rt.core.errors import BciError
from bci_rt.engine.messages import Command, Tick
from bci_rt.runtime.inbox import Inbox
from bci_rt.runtime.outputs.monitor import Monitor, Surroundings
from bci_rt.runtime.outputs.snapshot import Ended, Message
from bci_rt.runtime.plugins.recorded import missing_plugins
from bci_rt.runtime.replay.recompute import engine_of, outputs_of
from bci_rt.storage.journal import Samples
from bci_rt.storage.session import Session, open_session

_FRAME_S = 0.03
#: The traces get this much signal from before a place that is sought.
_RUN_IN_S = 6.0
_WHILE_SEEKING_S = 0.5


def play_back(
    folder: Path, speed: float, inbox: Inbox, send: Callable[[Message], None], *, traces: bool
) -> Ended:
    try:
        session = open_session(folder)
        place: _Place | None = _Place(0.0, held=False)
        while place:
            place = _Playback(session, speed, inbox, send, traces, place).run()
    except BciError as error:
        return Ended.by(error, recorded=False)
    return Ended("stopped" if inbox.stopping else "completed", "", 0, recorded=False)


class _Place(NamedTuple):
    seconds: float
    held: bool


class _Playback:
    """One pass from the start, since the engine's state follows from all that came before."""

    def __init__(
        self,
        session: Session,
        speed: float,
        inbox: Inbox,
        send: Callable[[Message], None],
        traces: bool,
        place: _Place,
    ) -> None:
        self._session, self._speed, self._inbox = session, speed, inbox
        self._engine = engine_of(session)
        notes = (*session.meta.notes, *missing_plugins(session.meta))
        meta = session.meta.model_copy(update={"notes": notes})
        self._monitor = Monitor(self._engine, meta, send, traces=traces)
        self._around = Surroundings(measured_rate_hz=session.meta.timing.get("measured_rate_hz"))
        self._skip_to, self._place = 0, place
        self._rewinding = False
        self._due = time.perf_counter()

    def run(self) -> _Place | None:
        """Gives the place to start again for, after a seek backwards."""
        for entry in self._session.journal():
            if isinstance(entry, Samples):
                self._play(entry)
            elif isinstance(entry, Command):
                self._engine.command(entry)
                if entry.name == "device":
                    state, reason = entry.args["state"], entry.args["reason"]
                    self._around = self._around._replace(device_state=state, device_reason=reason)
            if self._inbox.stopping:
                break
            if self._rewinding:
                return self._place
        return None

    def _play(self, samples: Samples) -> None:
        rate_hz = self._session.meta.rate_hz
        step = max(round(_FRAME_S * self._speed * rate_hz), 1)
        if self._engine.now + samples.values.shape[1] / rate_hz < self._place.seconds - _RUN_IN_S:
            step = samples.values.shape[1]
        for start in range(0, samples.values.shape[1], step):
            chunk = samples.values[:, start : start + step]
            for output in outputs_of(self._engine, Samples(chunk)):
                if isinstance(output, Tick):
                    self._monitor.tick(output)
            if self._inbox.stopping or self._rewinding:
                return
            if (ahead_s := self._place.seconds - self._engine.now) < _RUN_IN_S:
                self._monitor.samples(chunk)
            if ahead_s > 0 or self._engine.sequencer.index < self._skip_to:
                if time.perf_counter() - self._due > _WHILE_SEEKING_S:
                    self._due = time.perf_counter()
                    self._monitor.update(self._around)
                continue
            self._monitor.update(self._around)
            now = time.perf_counter()
            self._due = max(self._due, now - _FRAME_S) + chunk.shape[1] / rate_hz / self._speed
            time.sleep(max(self._due - now, 0))
            self._obey()

    def _obey(self) -> None:
        seconds, held = self._place
        while True:
            for command in self._inbox.take():
                held = {"pause": True, "resume": False}.get(command.name, held)
                if command.name == "skip":
                    self._skip_to = self._engine.sequencer.next_section()
                elif command.name == "seek":
                    seconds = float(command.args["at"])
                    self._rewinding = seconds < self._engine.now
            self._place = _Place(seconds, held)
            if not held or self._inbox.stopping or self._rewinding or seconds > self._engine.now:
                return
            self._monitor.update(self._around, held=True)
            time.sleep(_FRAME_S)
