"""Computing a session again from its raw samples and recorded commands."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import islice, zip_longest
from pathlib import Path

from threadpoolctl import threadpool_limits

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Event
from bci_rt.devices.audit import verify_log
from bci_rt.engine.engine import Engine, Output
from bci_rt.engine.messages import Command, Tick
from bci_rt.engine.revision import REVISION
from bci_rt.runtime.plugins.host import PluginHost
from bci_rt.runtime.plugins.recorded import RecordedPlugins, missing_plugins
from bci_rt.storage import tables
from bci_rt.storage.journal import Lost, Samples
from bci_rt.storage.meta import EVENTS, TICKS
from bci_rt.storage.session import Session, open_session
from bci_rt.storage.verify import MOST_LISTED, Verification, agree, check_files


def verify(folder: str | Path) -> Verification:
    """Check that a session is intact and, if possible, that its results follow from its samples.

    Its files are always checked: every chunk's checksum, the footers, the count of samples, the
    model, and both tables. If they are intact and this revision of the engine made the session,
    every tick, event and decision of the device's supervisor is also computed again.

    Parameters
    ----------
    folder : str or Path
        A session folder. Nothing in it is changed.

    Returns
    -------
    Verification
        ``.differences`` is a list of sentences, which is empty if the session verifies. ``.ticks``
        is the number of ticks, and ``.recomputed`` says whether the engine computed them again.
    """
    session = open_session(folder)
    checked = check_files(session)
    if checked.differences or session.meta.engine_revision != REVISION:
        return checked
    unchecked, host = missing_plugins(session), None
    with ExitStack() as resources:
        try:
            if not unchecked:
                host = PluginHost(session.meta.protocol, session.model(), realtime=False)
                resources.enter_context(closing(host)).rate_hz = session.meta.rate_hz
        except InputError as error:
            unchecked = [error.cause]
        differences = [*unchecked, *islice(_differences(session, host), MOST_LISTED)]
    return Verification(checked.ticks, differences, recomputed=True)


def engine_of(session: Session, plugins: RecordedPlugins | None = None) -> Engine:
    """An engine in the state in which the session began."""
    plugins = plugins or RecordedPlugins(session)
    return Engine(session.meta, session.model(), session.concealed(), plugins)


def recompute(
    session: Session, plugins: RecordedPlugins | None = None
) -> tuple[list[Tick], list[Event]]:
    """The ticks and events that the engine gives, up to the first hole in the recording."""
    engine = engine_of(session, plugins)
    outputs: list[Output] = []
    # On matrices this small, more threads only wait for each other.
    with threadpool_limits(1):
        for entry in session.journal():
            if isinstance(entry, Lost):
                break
            if isinstance(entry, Samples):
                outputs += engine.feed(entry.values)
            elif isinstance(entry, Command):
                outputs += engine.command(entry)
        outputs += engine.command(Command("stop"))
    ticks = [output for output in outputs if isinstance(output, Tick)]
    return ticks, [output for output in outputs if isinstance(output, Event)]


def _differences(session: Session, host: PluginHost | None) -> Iterator[str]:
    """Without a ``host``, the recorded values of plug-ins are taken on trust."""
    protocol, plugins = session.meta.protocol, RecordedPlugins(session, host)
    ticks, events = recompute(session, plugins)
    yield from plugins.differences.values()
    rows = list(filter(None, tables.read_ticks(session.file(TICKS), protocol)))
    columns = (*tables.TICK_COLUMNS, *tables.signal_columns(protocol))
    for tick, row in zip(ticks, rows, strict=False):
        cells = zip(columns, tables.tick_cells(tick), tables.tick_cells(row), strict=True)
        for name, value, cell in cells:
            if not agree([value], [cell]):
                yield _(
                    'At {time:.2f} s {ticks} has {name} "{cell}", and the samples give "{value}".',
                    time=tick.time,
                    ticks=TICKS,
                    name=name,
                    cell="" if cell is None else cell,
                    value="" if value is None else value,
                )
    if session.meta.lost:
        return
    if len(ticks) != len(rows):
        yield _(
            "{ticks} has {rows} rows, and the samples give {count}.",
            ticks=TICKS,
            rows=len(rows),
            count=len(ticks),
        )
    expected = tables.parse_events(tables.events_text(events))
    for ours, theirs in zip_longest(expected, session.events(interrupted=True)):
        if ours != theirs:
            yield _(
                'At {onset_s:.2f} s the event "{name}" in {events} differs.',
                onset_s=(theirs or ours).onset_s,
                name=(theirs or ours).name,
                events=EVENTS,
            )
            break
    yield from verify_log(session.device_log(), [tick.command for tick in ticks])
