"""Opening an input together with what its session distrusted, so that analyses leave that out."""

from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import get_args

from bci_rt.core.recording import Distrust, Recording, SourceOptions
from bci_rt.quality.limits import NAMED_WITHIN_S
from bci_rt.quality.verdict import Fault, stored_verdicts
from bci_rt.results.session_measures import judged_ticks
from bci_rt.storage.inputs import open_input
from bci_rt.storage.session import Session, is_session, open_session

#: The statuses that speak against the signal. Analyses find gaps and flat or invalid samples
#: themselves, to the sample, and the other statuses are about the loop.
_AGAINST_THE_SIGNAL = ("artifact", "electrode", "rate", "unknown")


def open_judged(path: Path, source: SourceOptions | None = None) -> Recording:
    """`open_input`, with `Recording.distrusted` filled in for a session."""
    recording = open_input(path, source)
    if not is_session(path):
        return recording
    session = open_session(path)
    # The user may have given the columns other names since.
    names = {
        a.label: b.label for a, b in zip(session.meta.columns, recording.columns, strict=False)
    }
    stretches = (
        one._replace(electrodes=tuple(names.get(name, name) for name in one.electrodes))
        for one in _distrusted(session)
    )
    return replace(recording, distrusted=tuple(stretches))


def _distrusted(session: Session) -> list[Distrust]:
    """The windows of the refused ticks, joined where one verdict lasts."""
    ticks, found = judged_ticks(session.ticks(), session.events()), []
    rows = zip(stored_verdicts(ticks), ticks.time, strict=True)
    for verdict, alike in groupby(rows, key=lambda row: row[0]):
        if verdict.status not in _AGAINST_THE_SIGNAL:
            continue
        times_s = [time_s for __, time_s in alike]
        reach_s = session.meta.protocol.window_s
        if verdict.status == "electrode":
            reach_s = max(reach_s, NAMED_WITHIN_S)
        # The opening rest's artifacts are stored with no cause, and nearly all are blinks.
        blink = verdict.status == "artifact" and verdict.cause in ("blink", None)
        faulty = verdict.channels if verdict.cause in get_args(Fault) else ()
        found.append(Distrust(max(0, times_s[0] - reach_s), times_s[-1], blink, faulty))
    return found
