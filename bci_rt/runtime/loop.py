"""The one loop. Samples go through the engine to the outlets, the device, the disk and screens."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from time import perf_counter, sleep

from bci_rt.core.errors import Fault, InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Event
from bci_rt.devices.controller import DeviceController
from bci_rt.engine.engine import Engine
from bci_rt.engine.messages import Command, Marker, Tick
from bci_rt.runtime.clock import SignalClock
from bci_rt.runtime.device_commands import pass_on
from bci_rt.runtime.emg_channels import RecordedEmg
from bci_rt.runtime.feeds import Feed
from bci_rt.runtime.inbox import Inbox
from bci_rt.runtime.outputs.monitor import Monitor, Surroundings
from bci_rt.runtime.outputs.osc import OscOutput
from bci_rt.runtime.outputs.outlets import Outlets
from bci_rt.runtime.outputs.triggers import TriggerOutput
from bci_rt.runtime.plugins.host import PluginHost
from bci_rt.runtime.remote import RemoteControl
from bci_rt.runtime.sight import SILENCE_S, SightWatch
from bci_rt.runtime.timing import Timing
from bci_rt.sources.lsl.flow import Pulled
from bci_rt.sources.lsl.notices import (
    ClockOffset,
    Lost,
    MarkerSamples,
    Notice,
    OutsideMarker,
    RecordedSamples,
    RemoteRequest,
    Returned,
)
from bci_rt.sources.simulator.participant import SimulatedParticipant
from bci_rt.storage.recorder import Recorder
from bci_rt.xdf.headers import Header

#: The longest wait for samples before commands and the device get a turn.
_WAIT_S = 0.025
#: After publishing, the core goes to the threads that carry the result away.
_GIVE_WAY_S = 0.001
#: An idle core's caches go cold within milliseconds, so a tick is rehearsed only this long ahead.
_REHEARSAL_LEAD_S = 0.002
#: Between ticks too, nothing stays off the disk for longer than this.
_FLUSH_S = 0.25
#: Ticks that come faster than this are written together.
_LEAST_FLUSH_S = 0.05
#: Faster than real time, the source is still there to read again, so writes can be fewer.
_OFFLINE_FLUSH_TICKS = 40
#: A marker stamped further ahead than this is on another clock, and is placed as it comes.
_MARKER_WAIT_S = 60.0


@dataclass
class Loop:
    """The parts of a running session, and the order in which each sample passes through them."""

    feed: Feed
    engine: Engine
    recorder: Recorder
    inbox: Inbox
    clock: SignalClock
    realtime: bool
    monitor: Monitor | None = None
    outlets: Outlets | None = None
    device: DeviceController | None = None
    #: A simulated participant who watches without LSL.
    participant: SimulatedParticipant | None = None
    plugins: PluginHost | None = None
    osc: OscOutput | None = None
    triggers: TriggerOutput | None = None
    #: What each further stream said of itself at the start, in the order of session.json.
    recorded: Mapping[str, Header] = field(default_factory=dict)
    #: Whether a script waits for each tick.
    script: bool = False

    timing: Timing = field(default_factory=Timing)
    #: Everything that the source and the engine warned of.
    warnings: list[str] = field(default_factory=list)
    _how: str = "completed"
    _warning: str = ""
    _markers: list[OutsideMarker] = field(default_factory=list)
    _unflushed_ticks: int = 0
    _flushed_at: float = 0.0
    _rehearse_at: float = math.inf
    _caught_up: bool = False
    _wrong_rate: bool = False

    def __post_init__(self) -> None:
        self._live_flush_ticks = max(round(_LEAST_FLUSH_S / self.engine.setup.protocol.tick), 1)
        emg = self.engine.setup.emg
        self._emg = {
            name: RecordedEmg(name, header, emg)
            for name, header in self.recorded.items()
            if any(channel.stream == name for channel in emg)
        }
        self._remote = RemoteControl(self.engine, self.inbox)
        setup = self.engine.setup
        # A lab that allows for a slow computer's samples allows for its window too.
        silence_s = max(SILENCE_S, setup.protocol.stale_after)
        self._sight = SightWatch(silence_s) if setup.screen and self.realtime else None
        if self.plugins:
            self.plugins.rate_hz, self.plugins.record = self.feed.rate_hz, self._record_plugin

    def _record_plugin(self, signal: str, values: list[float | None]) -> None:
        self.recorder.plugin_values(signal, values, self.clock.now())

    def run(self) -> str:
        """Run to the end, and say how that came about: one of `Ended.how`."""
        feed, engine = self.feed, self.engine
        while not engine.finished:
            pulled = feed.pull(engine.wanted, self._prepare_to_wait())
            if len(pulled.stamps):
                self._take(pulled)
            self._housekeep()
        if engine.failure:
            raise InputError(engine.failure)
        return self._how

    def finish(self) -> None:
        """End the engine's last step and take the device's last words, whatever ended the run."""
        self.apply(Command("stop"))
        self._log_device()
        if self.triggers:
            self.triggers.close()
            self.warnings += self.triggers.take_remarks()

    def apply(self, command: Command) -> None:
        self.recorder.command(command, self.engine.samples, self.clock.now())
        for output in self.engine.command(command):
            assert not isinstance(output, Tick)
            self._send(output)
        if self.triggers:
            self.triggers.flush()

    def _prepare_to_wait(self) -> float:
        """Give the seconds to wait for samples, and rehearse just before a tick is due."""
        early_s = self._rehearse_at - perf_counter()
        if early_s > 0:
            return min(early_s, _WAIT_S)
        self._rehearse_at = math.inf
        self.engine.rehearse()
        return _WAIT_S

    def _take(self, pulled: Pulled) -> None:
        arrived, engine = perf_counter(), self.engine
        samples, stamps, gap, late = pulled
        if gap or late or self._wrong_rate:
            # Samples pile up while a session starts. Until a window is full, ticks only warm up.
            ends_s = engine.now + len(stamps) / self.feed.rate_hz
            warming = not self._caught_up and ends_s + 0.01 < engine.setup.protocol.window_s
            self._doubt(gap, late and not warming)
        newest = self.feed.local_time(stamps.item(-1))
        self.clock.advance(engine.samples + len(stamps), newest)
        try:
            for output in engine.feed(samples.T):
                if isinstance(output, Tick):
                    self._publish(output, arrived)
                else:
                    self._send(output)
        finally:
            self.recorder.samples(samples, stamps)
        if self.triggers:
            self.triggers.flush()
        self._caught_up |= not late
        if self.monitor:
            self.monitor.samples(samples.T)

    def _doubt(self, gap: bool, late: bool) -> None:
        if gap:
            self.clock.mark_gap(self.engine.now)
            self.apply(Command("gap"))
        if late or self._wrong_rate:
            self.apply(Command("doubt", {"status": "late" if late else "rate"}))
        # What piled up while the session was starting is old, but nothing was armed to act on it.
        if late and self._caught_up and self.device:
            self.device.fault("loop-late")

    def _publish(self, tick: Tick, arrived: float) -> None:
        if self.outlets:
            self.outlets.tick(tick, self.clock.newest)
        if self.device:
            self.device.progress(self.feed.age_s)
            self.device.tick(tick.status, tick.command, tick.attention)
        if self.script and self.monitor:
            self.monitor.result(tick)
        if self.triggers and tick.command:
            self.triggers.command(tick.command)
        if self.osc:
            self.osc.tick(tick)
        self.timing.compute.append(perf_counter() - arrived)
        if self.monitor:
            self.monitor.tick(tick)
            # Feedback need not wait for the tick's other work, unless that ends its step.
            left_s, setup = self.engine.sequencer.step_left_s or 0, self.engine.setup
            if setup.screen and tick.phase == "feedback" and left_s > 1.5 * setup.protocol.tick:
                self._show()
        if (self.outlets or self.script) and tick.status != "late":
            self._rehearse_at = arrived + self.engine.setup.protocol.tick - _REHEARSAL_LEAD_S
            sleep(_GIVE_WAY_S)
        self.timing.late_ticks += tick.status == "late"
        self.recorder.tick(tick, self.clock.newest)
        self._unflushed_ticks += 1
        if self.participant:
            self.participant.observe(tick.phase, tick.feedback)

    def _send(self, output: Event | Marker) -> None:
        if self.triggers:
            self.triggers.take(output)
        if isinstance(output, Event):
            self.recorder.event(output)
            return
        stamp = self.clock.stamp(output.time)
        if self.outlets:
            self.outlets.marker(output.name, stamp)
        if self.osc:
            self.osc.marker(output.name)
        self.recorder.marker(output.name, stamp)
        if self.participant and output.name.startswith("phase/"):
            self.participant.observe(output.name.removeprefix("phase/"), 0.0)

    def _housekeep(self) -> None:
        feed, device = self.feed, self.device
        for notice in feed.housekeep():
            self._notice(notice)
        for command in self.inbox.take():
            if command.name != "sight":
                self._remote.operator_did(command)
                self._obey(command)
            elif self._sight:
                self._sight.report(command.args["hidden"], perf_counter())
        self._follow_sight()
        for command in self._remote.granted():
            self._obey(command)
        self._place_markers()
        for part in (self.engine, self._remote, self.plugins, self.triggers):
            for remark in part.take_remarks() if part else ():
                self._warn(remark)
        state, age_s = feed.state, feed.age_s
        self._wrong_rate = state == "rate" or (self._wrong_rate and state in ("lost", "restarted"))
        if self.osc and state != "ok":
            self.osc.withdraw()
        if device:
            device.progress(age_s)
            self._log_device()
        self._show()
        self._flush()
        if state == "ended" and not self.engine.finished:
            self._obey(Command("stop", {"why": "source-ended"}))
        elif not self.engine.setup.screen and age_s > self.engine.setup.protocol.give_up_after:
            raise Fault(
                _(
                    'Stream "{name}" has sent nothing for {age_s:.0f} s, so the session ended. '
                    "What came before is saved.",
                    name=feed.name,
                    age_s=age_s,
                ),
                _("Check the amplifier; to wait longer, raise give_up_after."),
            )

    def _follow_sight(self) -> None:
        if self._sight and (command := self._sight.change(perf_counter())):
            if self.device:
                pass_on(self.device, command)
            self.apply(command)

    def _show(self) -> None:
        feed, device = self.feed, self.device
        if self.monitor and (state := feed.state) != "ended":
            around = Surroundings(state, feed.age_s, feed.measured_rate_hz, warning=self._warning)
            if device:
                around = around._replace(device_state=device.state, device_reason=device.reason)
            if self.engine.emg:
                around = around._replace(emg=self.engine.emg.levels)
            self.monitor.update(around, alarm=self.recorder.keeper.warning)

    def _notice(self, notice: Notice) -> None:
        if isinstance(notice, OutsideMarker):
            self._markers.append(notice)
        elif isinstance(notice, MarkerSamples):
            self.recorder.marker_samples(notice.xml, notice.rows, notice.stamps)
        elif isinstance(notice, RecordedSamples):
            self._take_recorded(notice)
        elif isinstance(notice, RemoteRequest):
            self._remote.ask(notice.name)
        elif isinstance(notice, ClockOffset):
            self.recorder.clock_offset(notice.stamp, notice.offset)
        else:
            if isinstance(notice, Lost) and self.device:
                self.device.fault("stream-lost")
            self._warn(notice.message)
            if isinstance(notice, Returned):
                self._warning = ""

    def _take_recorded(self, samples: RecordedSamples) -> None:
        index = list(self.recorded).index(samples.stream)
        self.recorder.recorded_samples(
            index, samples.xml, samples.values, samples.stamps, samples.offset
        )
        emg = self._emg.get(samples.stream)
        if emg and (frames := emg.frames(samples, self.clock, self.engine.now)):
            self.apply(Command("emg", {"frames": frames}))

    def _warn(self, message: str) -> None:
        self._warning = message
        if message not in self.warnings:
            self.warnings.append(message)

    def _place_markers(self, *, last: bool = False) -> None:
        """A marker waits for the samples that it belongs with, which a backlog may hold up.

        Before a stop, the ``last`` ones go at the end of the signal.
        """
        while self._markers and (last or self.engine.samples):
            marker = self._markers[0]
            ahead_s = marker.stamp - self.clock.stamp(self.engine.now)
            if 1e-6 < ahead_s < _MARKER_WAIT_S and not last:
                return
            del self._markers[0]
            stamp = marker.stamp if math.isfinite(ahead_s) else self.clock.newest
            at = min(self.clock.seconds(stamp), self.engine.now)
            self.recorder.marker(marker.full_name, stamp)
            args = {"name": marker.text, "at": at, "duration": marker.duration_s}
            if marker.one_of_several:
                args["origin"] = marker.stream
            self.apply(Command("marker", args))

    def _obey(self, command: Command) -> None:
        args = dict(command.args)
        if command.name == "remote":
            self._remote.ask(args["name"])
            return
        if command.name == "mark":
            stamp = self.clock.stamp_of_counter(args["stamp"])
            self._markers.append(OutsideMarker("", args["text"], stamp, args["duration"]))
            return
        if command.name in ("shown", "key"):
            reading = args.pop("stamp", perf_counter())
            args["at"] = self.clock.seconds_of_counter(reading)
            if self.monitor and args.get("step") == self.monitor.step_sent[0]:
                self.timing.display.append(reading - self.monitor.step_sent[1])
        elif command.name == "accept_restart":
            self.feed.accept_restart()
        elif command.name == "stop" and not self.engine.finished:
            self._place_markers(last=True)
            why = args.get("why", "signal")
            self._how = "stopped" if why == "signal" else why
            if why == "signal" and self.device and args:
                self.device.fault(why)
        self.apply(Command(command.name, args))

    def _log_device(self) -> None:
        for record in self.device.drain() if self.device else ():
            self.recorder.device(record, self.clock.now())
            if record["kind"] == "state":
                self.apply(Command("device", {key: record[key] for key in ("state", "reason")}))

    def _flush(self) -> None:
        now = perf_counter()
        enough = self._live_flush_ticks if self.realtime else _OFFLINE_FLUSH_TICKS
        if self._unflushed_ticks >= enough or now - self._flushed_at >= _FLUSH_S + _WAIT_S:
            self._unflushed_ticks, self._flushed_at = 0, now
            self.recorder.flush(self.clock.now())
