"""Snapshots of a running engine, for the screens."""

import time
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.core.messages import joined
from bci_rt.devices.reasons import shown_reason
from bci_rt.engine.activities.activity import Activity
from bci_rt.engine.arming import Arming
from bci_rt.engine.emg import EmgLevel
from bci_rt.engine.messages import Tick
from bci_rt.engine.movements import Movements
from bci_rt.engine.scores import Attempts
from bci_rt.engine.sequencer import Sequencer
from bci_rt.protocol.scenes import SCENES
from bci_rt.protocol.screen import Screen
from bci_rt.quality.advice import advice_for
from bci_rt.quality.habits import HABITS
from bci_rt.quality.verdict import GAP, Verdict
from bci_rt.runtime.calibration_advice import Advisor
from bci_rt.runtime.outputs.snapshot import Message, Result, Snapshot, Started
from bci_rt.storage.meta import SessionMeta

#: After a trial with a habit, for how long the participant is reminded, and the operator warned.
_HABIT_REMINDER_S, _HABIT_WARNING_S = 4.0, 30.0
_SCREEN_EVERY_S = 0.025
_TERMINAL_EVERY_S = 1.0


class EngineState(Protocol):
    """What the screens show of an engine. In a replay, the stored session gives it."""

    sequencer: Sequencer
    arming: Arming
    movements: Movements
    attempts: Attempts

    @property
    def activity(self) -> Activity: ...
    @property
    def now(self) -> float: ...
    @property
    def screen(self) -> Screen: ...
    @property
    def warning(self) -> str: ...
    @property
    def reward_rate(self) -> float: ...


class Surroundings(NamedTuple):
    """The parts of a snapshot that only a running loop knows."""

    signal: str = "ok"
    data_age_s: float = 0.0
    measured_rate_hz: float | None = None
    device_state: str | None = None
    device_reason: str = ""
    warning: str = ""
    emg: tuple[EmgLevel, ...] = ()


class Monitor:
    """Sends a snapshot when something changes, and at a steady pace between."""

    def __init__(
        self,
        engine: EngineState,
        meta: SessionMeta,
        send: Callable[[Message], None],
        *,
        traces: bool,
        advisor: Advisor | None = None,
    ) -> None:
        self._engine, self._send, self._advisor = engine, send, advisor
        self._blinded, self._traces = meta.blinded, traces
        self._protocol, self._attends = meta.protocol, meta.tags.get("attends", "")
        self._has_device = meta.driver is not None
        control = meta.protocol.control
        self._device_walks = self._has_device and control is not None and control.rule == "walk"
        self._virtual = "virtual-device" in meta.practice
        self._rows = [i for i, column in enumerate(meta.columns) if column.kind == "eeg"]
        self._scale = np.array([[meta.columns[i].uv_per_count] for i in self._rows])
        self._chunks: list[AnyArray] = []
        self._tick: Tick | None = None
        self._shown: tuple[object, ...] = ()
        self._due = 0.0
        steps = engine.sequencer.steps
        self._blocks = max(step.block or 0 for step in steps) or None
        self._trials = max(step.trial or 0 for step in steps) or None
        #: The newest step sent, and the `time.perf_counter` reading when it was first sent.
        self.step_sent = (0, 0.0)
        #: The last tick that was refused for a habit.
        self._habit: Tick | None = None
        total_s = engine.sequencer.total_s
        send(
            Started(
                meta.source,
                meta.rate_hz,
                meta.channels,
                total_s,
                meta.notes,
                meta.blinded,
                meta.practice_notice,
                real_port=self._has_device and not self._virtual,
                stand_ins=meta.plan.stand_ins,
                limb=meta.protocol.limb,
            )
        )

    def samples(self, chunk: AnyArray) -> None:
        """``chunk`` has every column, (n_columns, n_samples), in the native type."""
        if self._traces:
            with np.errstate(over="ignore", invalid="ignore"):
                self._chunks.append((chunk[self._rows] * self._scale).astype(np.float32))

    def result(self, tick: Tick) -> None:
        """Send ``tick`` itself, for a script."""
        self._send(Result(tick.blinded() if self._blinded else tick, time.perf_counter()))

    def tick(self, tick: Tick) -> None:
        self._tick = tick.blinded() if self._blinded else tick
        if tick.verdict.cause in HABITS:
            self._habit = tick

    def _habit_within(self, seconds: float) -> Verdict | None:
        tick = self._habit
        return tick.verdict if tick and 0 <= self._engine.now - tick.time <= seconds else None

    def update(self, around: Surroundings, *, held: bool = False, alarm: str = "") -> None:
        """``held`` says that a replay is paused. ``alarm`` goes before any other warning."""
        engine, now = self._engine, time.perf_counter()
        serial = engine.sequencer.serial
        state: tuple[object, ...] = (
            self._tick,
            serial,
            engine.screen,
            around.signal,
            *around[3:],
            engine.warning,
            engine.activity.warning,
            alarm,
        )
        phase = engine.sequencer.step.phase
        advice = self._advisor.words(phase, engine.now) if self._advisor else ""
        state = (*state, engine.arming.holding, engine.arming.hidden, advice)
        if state == self._shown and now < self._due:
            return
        self._shown = state
        self._due = now + (_SCREEN_EVERY_S if self._traces else _TERMINAL_EVERY_S)
        if serial != self.step_sent[0]:
            self.step_sent = (serial, now)
        warning = engine.warning or around.warning
        # A remark on the signal may stand for the whole session, and must not hide this one.
        if habit := self._habit_within(_HABIT_WARNING_S):
            warning = joined([warning, advice_for(habit)])
        elif engine.activity.warning:
            warning = joined([warning, engine.activity.warning])
        if alarm:
            warning = joined([alarm, warning])
        self._send(self._snapshot(around._replace(warning=warning), held, advice))

    def _snapshot(self, around: Surroundings, held: bool, advice: str) -> Snapshot:
        engine, tick = self._engine, self._tick
        sequencer, arming = engine.sequencer, engine.arming
        paused = sequencer.step.phase == "paused"
        place = sequencer.planned if paused else sequencer.step
        if tick and (around.signal != "ok" or tick.phase != sequencer.step.phase):
            # The last reward must not outstay its signal or its phase.
            verdict = {"ok": tick.verdict, "rate": Verdict("rate")}.get(around.signal, GAP)
            tick = tick._replace(verdict=verdict, feedback=0.0)
        reason = shown_reason(around.device_reason, virtual=self._virtual)
        around = around._replace(device_reason=reason)
        chunks, self._chunks = self._chunks, []
        step_left_s, movements = sequencer.step_left_s, engine.movements
        return Snapshot(
            time_s=engine.now,
            phase=sequencer.step.phase,
            step=sequencer.serial,
            screen=engine.screen,
            step_left_s=step_left_s,
            step_total_s=None if step_left_s is None else place.seconds,
            left_s=sequencer.left_s,
            total_s=sequencer.total_s,
            paused=paused or held,
            block=place.block,
            blocks=self._blocks,
            trial=place.trial,
            trials=self._trials,
            tick=tick,
            points=movements.seconds(engine.now) if self._device_walks else engine.activity.points,
            attempts=len(engine.attempts),
            reward_rate=engine.reward_rate,
            eeg_uv=np.hstack([np.empty((len(self._rows), 0), np.float32), *chunks]),
            habit=habit.kind if (habit := self._habit_within(_HABIT_REMINDER_S)) else "",
            awaits_arming=arming.holding and arming.lacks_device(sequencer.planned),
            hidden=arming.hidden if arming.holding else "",
            moved=(movements.moved, movements.asked) if self._has_device else None,
            advice=advice,
            tick_s=self._protocol.tick,
            attends=self._attends,
            speech=self._protocol.speech,
            journey=SCENES[self._protocol.feedback.scene].journey,
            goals=engine.activity.goals,
            standing=engine.activity.standing,
            **around._asdict(),
        )
