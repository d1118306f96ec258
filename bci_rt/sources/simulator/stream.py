"""The simulated participant as an LSL amplifier that watches the session's outlets."""

import json
import os
import queue
import time
from collections.abc import Callable, Iterator
from typing import IO, Any, Self

from bci_rt.core.child import ChildProcess, pipes_to_parent, take_until_gone
from bci_rt.core.errors import BciError, Fault
from bci_rt.core.messages import _, reason_of, show
from bci_rt.sources.lsl.discovery import Directory, named
from bci_rt.sources.lsl.link import Link
from bci_rt.sources.lsl.markers import marker_text
from bci_rt.sources.lsl.outlets import signal_outlet
from bci_rt.sources.lsl.pacing import Pacer
from bci_rt.sources.simulator.person import Person

_READY = b"ready\n"
_LOOK_S = 0.1


def stream_participant(
    person: Person, name: str, follow: str, stopped: Callable[[], bool], ready: Callable[[], None]
) -> None:
    """Publish ``person`` as ``name`` until ``stopped``, reacting to the session on ``follow``."""
    from bci_rt.sources.simulator.participant import SimulatedParticipant

    participant = SimulatedParticipant(person)
    outlet = signal_outlet(name, participant.columns, person.rate_hz, f"simulate-{name}")
    screen = _Screen(follow)
    ready()
    pacer = Pacer(person.rate_hz)
    try:
        for start, stop in pacer.chunks(0, None, stopped):
            outlet.push_chunk(participant.generate(stop - start).T, pacer.stamp(stop - 1))
            for phase, feedback in screen.changes():
                participant.observe(phase, feedback)
    finally:
        screen.close()


class _Screen:
    """What the participant sees, taken from whichever session publishes under one name."""

    def __init__(self, follow: str) -> None:
        # NAME@SOURCE_ID has its markers on NAME-markers@SOURCE_ID-markers.
        name, at, source_id = follow.rpartition("@")
        self._ticks = follow
        self._markers = f"{name}-markers@{source_id}-markers" if at else f"{follow}-markers"
        self._directory = Directory()
        self._links: dict[str, Link] = {}
        self._closed: set[str] = set()
        self._look_at = 0.0
        self._phase = "rest"

    def changes(self) -> Iterator[tuple[str, float]]:
        self._connect()
        for sample in self._read(self._markers):
            if (text := marker_text(sample[0])).startswith("phase/"):
                self._phase = text.removeprefix("phase/")
                yield self._phase, 0.0
        for sample in self._read(self._ticks):
            labels = [channel.label for channel in self._links[self._ticks].declared]
            if "feedback" in labels:
                yield self._phase, float(sample[labels.index("feedback")])
        for name in [name for name, link in self._links.items() if link.lost]:
            self._closed.add(self._links[name].stream.uid)
            self._links.pop(name).close()
            self._phase = "rest"
            yield self._phase, 0.0

    def close(self) -> None:
        for link in self._links.values():
            link.close()

    def _connect(self) -> None:
        missing = {self._ticks, self._markers} - set(self._links)
        if missing and time.perf_counter() > self._look_at:
            self._look_at = time.perf_counter() + _LOOK_S
            streams = [s for s in self._directory.streams() if s.uid not in self._closed]
            for name in missing:
                if len(choices := named(streams, name)) == 1:
                    self._links[name] = Link(choices[0])

    def _read(self, name: str) -> Iterator[Any]:
        link = self._links.get(name)
        while link and link.ready() and (received := link.read_one()):
            yield received[0]


class SimulatorProcess:
    """`stream_participant` in its own process, which ends with the block or with its parent.

    It follows only the session that runs in this process, whatever others share the name.
    """

    def __init__(self, person: Person, name: str, follow: str) -> None:
        follow = f"{follow}@bci-rt-{os.getpid()}"
        self._order = json.dumps([person.model_dump(mode="json"), name, follow]).encode() + b"\n"

    def __enter__(self) -> Self:
        self._answers: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._child = ChildProcess([__name__], self._read)
        self._child.send(self._order)
        if (answer := self._answers.get()) != _READY:
            self.__exit__()
            raise Fault(_("The simulator did not start."), answer.decode(errors="replace").strip())
        return self

    def __exit__(self, *_: object) -> None:
        self._child.kill()
        self._child.wait()

    def _read(self, pipe: IO[bytes]) -> None:
        line = pipe.readline()
        self._answers.put(line if line == _READY else line + pipe.read())
        pipe.read()


def _serve() -> None:
    orders, say = pipes_to_parent()
    fields, name, follow = json.loads(orders.readline())
    take_until_gone(orders, lambda line: None)
    try:
        stream_participant(Person(**fields), name, follow, lambda: False, lambda: say(_READY))
    except BciError as error:
        say(show(reason_of(error)).encode())
    # A normal exit would wait for the lock that the listening thread holds on its pipe.
    os._exit(1)


if __name__ == "__main__":
    _serve()
