"""How long a session went without signal.

The tables count seconds of signal, which stand still while none arrives. Only the recording's
timestamps keep the wall clock.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import ParseError

import numpy as np

from bci_rt.core.recording import Event
from bci_rt.storage.meta import RECORDING
from bci_rt.storage.session import Session
from bci_rt.storage.streams import Stream, read_log
from bci_rt.xdf.chunks import iter_chunks
from bci_rt.xdf.index import index_streams

#: A stop comes up to a tick after the last samples even on a sound stream, and later on a busy
#: computer.
_USUAL_WAIT_S = 2.0
#: The stop is logged in the last flush or the one before, and footers follow.
_LAST_CHUNKS = 60


class Loss(NamedTuple):
    """A stretch in which no signal arrived."""

    #: The last tick before it, counted from 0.
    tick: int
    seconds: float


def losses(session: Session, events: Sequence[Event]) -> list[Loss]:
    """Each gap in the signal, and any wait for it that lasted until the session was stopped.

    There are none if the recording is gone or has holes, since its ticks then cannot be placed.
    """
    meta, path = session.meta, session.path / RECORDING
    gaps_s = [e.onset_s for e in events if e.name == "gap" and "origin" not in e.fields]
    was_stopped = meta.ended not in ("completed", "source-ended")
    if meta.lost or not (gaps_s or was_stopped):
        return []
    try:
        ticks = next(stream for stream in index_streams(path)[0] if stream.id == Stream.TICKS)
        stamps, stopped = ticks.stamps(), _stop_stamp(path) if was_stopped else None
    except (OSError, ValueError, LookupError, TypeError, ParseError, StopIteration):
        return []
    tick_s = meta.protocol.tick
    ends_s = np.round(np.arange(1, len(stamps) + 1) * tick_s * meta.rate_hz) / meta.rate_hz
    # Half a sample allows for the rounding of the events' times.
    before = np.searchsorted(ends_s, np.array(gaps_s) + 0.5 / meta.rate_hz) - 1
    jumps_s = np.diff(stamps - ends_s)
    found = [Loss(int(k), float(jumps_s[k])) for k in np.unique(before) if 0 <= k < len(jumps_s)]
    if stopped is not None and len(stamps) and stopped - stamps[-1] > tick_s + _USUAL_WAIT_S:
        found.append(Loss(len(stamps) - 1, float(stopped - stamps[-1])))
    return [loss for loss in found if loss.seconds > 0.5 / meta.rate_hz]


def _stop_stamp(path: Path) -> float | None:
    """When the session was told to stop, on the clock of its ticks. None if it was killed."""
    with path.open("rb") as file:
        for chunk in list(iter_chunks(file))[-_LAST_CHUNKS:]:
            entries, __ = read_log(chunk, file) or ([], {})
            for stamp, text in entries:
                if json.loads(text).get("command") == "stop":
                    return stamp
    return None
