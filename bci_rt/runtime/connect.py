"""Opening a request's source."""

import secrets
import typing
from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack, closing

from bci_rt.runtime.feeds import Feed, RecordingFeed, generated_feed
from bci_rt.runtime.outputs.outlets import FOR_THE_SIMULATOR
from bci_rt.runtime.request import SessionRequest
from bci_rt.sources.lsl.inlet import LslSource
from bci_rt.sources.lsl.library import confine_to_loopback, load_pylsl
from bci_rt.sources.simulator.participant import SimulatedParticipant
from bci_rt.sources.simulator.person import person_for
from bci_rt.sources.simulator.stream import SimulatorProcess
from bci_rt.storage.inputs import open_as_stored
from bci_rt.xdf.headers import Header


class Source(typing.NamedTuple):
    """An open source: its samples, its clock, and what it says of its markers."""

    feed: Feed
    local_clock: Callable[[], float]
    #: The events that it holds; None for a marker stream, which may send any.
    marker_names: Collection[str] | None
    participant: SimulatedParticipant | None = None
    #: What each further stream says of itself.
    recorded: Mapping[str, Header] = {}


def open_offline(request: SessionRequest) -> Source:
    """A file, or the simulator faster than real time."""
    if request.file:
        recording = open_as_stored(request.file, request.options)
        feed = RecordingFeed(recording, paced=request.realtime)
        return Source(feed, feed.clock, {event.name for event in recording.events})
    participant = SimulatedParticipant(person_for(request.protocol, **request.simulator or {}))
    feed = generated_feed(participant.columns, participant.rate_hz, participant.generate)
    return Source(feed, feed.clock, (), participant)


def start_simulator(request: SessionRequest, resources: ExitStack) -> str:
    """Publish the simulated participant on this computer alone, and give its stream's name."""
    confine_to_loopback()
    name = f"simulator-{secrets.token_hex(3)}"
    person = person_for(request.protocol, **request.simulator or {})
    resources.enter_context(SimulatorProcess(person, name, request.publish or FOR_THE_SIMULATOR))
    return name


def open_stream(
    name: str, request: SessionRequest, cancelled: Callable[[], bool], resources: ExitStack
) -> Source:
    """Wait for the LSL stream and open it. It is closed with ``resources``."""
    stream = LslSource(
        name,
        request.options,
        markers=request.markers,
        commands=request.commands,
        record=request.record,
        stale_after=request.protocol.stale_after,
        cancelled=cancelled,
        accept_restart=request.accept_restart,
    )
    resources.enter_context(closing(stream))
    marker_names = None if stream.has_markers else ()
    return Source(stream, load_pylsl().local_clock, marker_names, recorded=stream.recorded)
