"""Computing a session again from its raw samples and recorded commands."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from bci_rt.core.messages import _
from bci_rt.core.recording import Event
from bci_rt.core.remedies import Repair
from bci_rt.devices.audit import verify_log
from bci_rt.engine.engine import Engine, Output
from bci_rt.engine.messages import Command, Tick
from bci_rt.runtime.plugins.host import PluginHost
from bci_rt.runtime.plugins.recorded import RecordedPlugins, missing_plugins
from bci_rt.storage import tables
from bci_rt.storage.journal import DeviceRecord, Entry, Lost, Samples, StoredTicks
from bci_rt.storage.meta import EVENTS, RECORDING, TICKS
from bci_rt.storage.session import Session, open_session
from bci_rt.storage.streams import tick_numbers

#: Another processor or BLAS rounds differently, by far less than this.
_TOLERANCE = 1e-7
_MOST_LISTED = 10


class Verdict(NamedTuple):
    ticks: int
    #: The first few; none if the session verifies.
    differences: list[str]


def engine_of(session: Session, plugins: RecordedPlugins | None = None) -> Engine:
    """An engine in the state in which the session began."""
    plugins = plugins or RecordedPlugins(session)
    return Engine(session.meta, session.model(), session.concealed(), plugins)


def outputs_of(engine: Engine, entry: Entry) -> Iterator[Output]:
    if isinstance(entry, Samples):
        yield from engine.feed(entry.values)
    elif isinstance(entry, Command):
        yield from engine.command(entry)


def verify(folder: str | Path) -> Verdict:
    """Recompute every tick, event and device command, and compare them with those stored."""
    session = open_session(folder)
    if missing := missing_plugins(session.meta):
        verdict = verify_as_recorded(session)
        return verdict._replace(differences=missing + verdict.differences)
    with closing(PluginHost(session.meta.protocol, realtime=False)) as host:
        host.rate_hz = session.meta.rate_hz
        return verify_as_recorded(session, host)


def verify_as_recorded(session: Session, host: PluginHost | None = None) -> Verdict:
    """Like `verify`. Without a ``host``, the values of plug-ins are taken on trust."""
    repair_it = Repair(session.path)
    if missing := [name for name in (TICKS, EVENTS) if not (session.path / name).is_file()]:
        return Verdict(
            0, [_("{missing} is missing. {repair_it}", missing=missing[0], repair_it=repair_it)]
        )
    plugins = RecordedPlugins(session, host)
    engine, journal = engine_of(session, plugins), session.journal()
    ticks = _TickComparison(session.path / TICKS, tables.signal_columns(session.meta.protocol))
    events: list[Event] = []
    device_log: list[dict[str, Any]] = []
    holed = False
    for entry in journal:
        # After a hole only the checksums are left to check.
        if holed := holed or isinstance(entry, Lost):
            continue
        if isinstance(entry, StoredTicks):
            ticks.stored(entry)
        elif isinstance(entry, DeviceRecord):
            device_log.append(entry.record)
        for output in outputs_of(engine, entry):
            if isinstance(output, Tick):
                ticks.recomputed(output)
            elif isinstance(output, Event):
                events.append(output)
    if journal.damage:
        return Verdict(ticks.count, [journal.damage])
    if not journal.closed or session.meta.samples is None:
        return Verdict(
            ticks.count, [_("The session was not closed. {repair_it}", repair_it=repair_it)]
        )
    if holed:
        return Verdict(ticks.count, ticks.close())
    events += [output for output in engine.command(Command("stop")) if isinstance(output, Event)]
    differences = ticks.finish(repaired=session.meta.ended == "repaired")
    differences += plugins.differences.values()
    if journal.n_samples != session.meta.samples:
        differences.append(
            _(
                "{recording} has {n_samples} samples, and had {samples}.",
                recording=RECORDING,
                n_samples=journal.n_samples,
                samples=session.meta.samples,
            )
        )
    differences += _event_differences(events, session.events())
    differences += verify_log(device_log, ticks.commands)
    return Verdict(ticks.count, differences[:_MOST_LISTED])


class _TickComparison:
    """Holds recomputed ticks against ticks.csv and against the XDF's tick stream."""

    def __init__(self, path: Path, signals: tuple[str, ...]) -> None:
        self._columns = (*tables.TICK_COLUMNS, *signals)
        self.count = 0
        self.commands: list[str] = []
        self._rows = tables.read_tick_cells(path)
        self._awaiting: deque[Tick] = deque()
        self._differences: list[str] = []

    def recomputed(self, tick: Tick) -> None:
        self.count += 1
        self._awaiting.append(tick)
        if tick.command:
            self.commands.append(tick.command)
        row = next(self._rows, None)
        if row is None or len(row) != len(self._columns):
            self._differ(
                _(
                    "{ticks} has no whole row for the tick at {time:.2f} s.",
                    ticks=TICKS,
                    time=tick.time,
                )
            )
            return
        for name, value, cell in zip(self._columns, tables.tick_cells(tick), row, strict=True):
            if not _same(value, cell):
                self._differ(
                    _(
                        'At {time:.2f} s {ticks} has {name} "{cell}", and the samples give '
                        '"{value}".',
                        time=tick.time,
                        ticks=TICKS,
                        name=name,
                        cell=cell,
                        value="" if value is None else value,
                    )
                )

    def stored(self, ticks: StoredTicks) -> None:
        for numbers in ticks.numbers.tolist():
            if not self._awaiting:
                self._differ(
                    _("{recording} has more ticks than its samples give.", recording=RECORDING)
                )
                return
            tick = self._awaiting.popleft()
            if not all(map(_close, tick_numbers(tick), numbers)):
                self._differ(
                    _(
                        "At {time:.2f} s the tick in {recording} differs.",
                        time=tick.time,
                        recording=RECORDING,
                    )
                )

    def close(self) -> list[str]:
        """The differences so far."""
        self._rows.close()
        return self._differences

    def finish(self, *, repaired: bool) -> list[str]:
        if any(self._rows):
            self._differ(_("{ticks} has more rows than the samples give.", ticks=TICKS))
        self._rows.close()
        # A kill can fall between a chunk of samples and the chunk of its ticks.
        if self._awaiting and not repaired:
            self._differ(
                _(
                    "{recording} lacks the ticks from {time:.2f} s on.",
                    recording=RECORDING,
                    time=self._awaiting[0].time,
                )
            )
        return self._differences

    def _differ(self, difference: str) -> None:
        if len(self._differences) < _MOST_LISTED:
            self._differences.append(difference)


def _event_differences(recomputed: list[Event], stored: list[Event]) -> list[str]:
    expected = tables.parse_events(tables.events_text(recomputed))
    for ours, theirs in zip(expected, stored, strict=False):
        if ours != theirs:
            return [
                _(
                    'At {onset_s:.2f} s the event "{name}" in {events} differs.',
                    onset_s=theirs.onset_s,
                    name=theirs.name,
                    events=EVENTS,
                )
            ]
    if len(expected) != len(stored):
        return [
            _(
                "{events} has {count} events, and the recording gives {count2}.",
                events=EVENTS,
                count=len(stored),
                count2=len(expected),
            )
        ]
    return []


def _same(value: object, cell: str) -> bool:
    if not isinstance(value, float):
        return cell == ("" if value is None else str(value))
    try:
        return _close(value, float(cell))
    except ValueError:
        return False


def _close(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_TOLERANCE, abs_tol=1e-9) or (math.isnan(a) and math.isnan(b))
