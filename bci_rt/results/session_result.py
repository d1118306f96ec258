"""How one session went, for every place that shows it, with nothing that the blinding forbids."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from bci_rt.core.recording import Event
from bci_rt.decoding.figures import ALPHA
from bci_rt.results.chance import Share
from bci_rt.results.session_measures import (
    LENGTHS,
    NEUTRAL,
    block_table,
    comparable_ticks,
    session_measures,
    walks,
    was_answered,
    working_ticks,
)
from bci_rt.results.trials import COUNTS, Trial, control_among, session_trials
from bci_rt.storage.meta import SessionMeta
from bci_rt.storage.session import Session

#: What there is to show. A "recording" has only its signal's quality, as a hidden session has.
Kind = Literal[
    "grasps", "cued walks", "free walks", "cursor", "feedback", "calibration", "n-back", "span",
    "recording",
]  # fmt: skip


@dataclass(frozen=True)
class SessionResult:
    meta: SessionMeta
    #: Those of `session_measures` that have a value; if hidden, only `NEUTRAL` and `LENGTHS`.
    measures: dict[str, float] = field(default_factory=dict)
    hidden: bool = False
    trials: Sequence[Trial] = ()
    #: By feedback block, the trained value's change from the opening rest in percent.
    blocks: dict[int, float] = field(default_factory=dict)
    #: When each walk was asked to start and to stop, in seconds.
    walks: Sequence[tuple[float, float]] = ()
    #: By minute of signal, counted from 1, the percentage that was clean.
    clean_minutes: dict[int, float] = field(default_factory=dict)

    @property
    def kind(self) -> Kind:
        protocol = self.meta.protocol
        if self.hidden:
            return "recording"
        if protocol.blocks:
            return "feedback"
        if protocol.control and protocol.control.rule == "walk":
            return "cued walks" if "imagery" in self._cued_phases else "free walks"
        if protocol.control:
            return "cursor" if protocol.classes else "grasps"
        if protocol.trials:
            return "calibration"
        return "n-back" if protocol.n_back else "span" if protocol.span else "recording"

    @property
    def _cued_phases(self) -> set[str]:
        trials = self.meta.protocol.trials
        return {cue.phase for cue in trials.cues} if trials else set()

    @property
    def interrupted(self) -> bool:
        return bool(self.measures.get("interrupted"))

    @property
    def control(self) -> str | None:
        """The kind of trial that its attempts are set against."""
        return control_among(self.trials)

    @property
    def too_few_trials(self) -> bool:
        """Whether even a faultless session with as many usable trials could be chance."""
        return self.measures.get("smallest_p", 0) > ALPHA

    @property
    def could_be_chance(self) -> bool:
        return self.measures.get("chance_p", 0) > ALPHA

    @property
    def planned(self) -> tuple[int, int] | None:
        """The runs, and the trials in each. None where they are not set, as with outside cues."""
        protocol = self.meta.protocol
        if protocol.trials and not self.meta.marker_cues and self.kind != "free walks":
            return protocol.trials.runs, protocol.trials.count
        return (protocol.n_back.blocks, protocol.n_back.stimuli) if protocol.n_back else None

    @property
    def completed_trials(self) -> int:
        """Those that got as far as their cue's end."""
        return len({(t.block, t.number) for t in self.trials if t.kind != "rest"})

    def share(self, kind: str | None) -> Share | None:
        """How many of the trials of one kind had a response; None if there were no such trials."""
        whole, part = COUNTS.get(kind or "", ("", ""))
        if whole not in self.measures:
            return None
        return Share(int(self.measures[part]), int(self.measures[whole]))


def read_result(session: Session, *, hidden: bool) -> SessionResult:
    """Raises `InputError` if the session's tables cannot be read."""
    events = session.events()
    ticks = comparable_ticks(session.meta, session.ticks(), events)
    return session_result(session, ticks, events, hidden=hidden)


def session_result(
    session: Session, ticks: pd.DataFrame, events: Sequence[Event], *, hidden: bool
) -> SessionResult:
    """From the session's `comparable_ticks` and its events."""
    meta, protocol = session.meta, session.meta.protocol
    measures = {
        name: value
        for name, value in session_measures(session, ticks, events).items()
        if math.isfinite(value) and (name in (*NEUTRAL, *LENGTHS) or not hidden)
    }
    working = working_ticks(ticks)
    minutes = (working.status == "ok").groupby(-(-working.time // 60)).mean()
    clean = {int(minute): 100 * float(share) for minute, share in minutes.items()}
    if hidden or ((protocol.n_back or protocol.span) and not was_answered(events)):
        return SessionResult(meta, measures, hidden, clean_minutes=clean)
    trials = session_trials(protocol, ticks, events, finished=meta.ended == "completed")
    changes = block_table(ticks).dropna(subset="change_percent")
    blocks = dict(zip(changes.block, changes.change_percent, strict=True))
    walked = walks(ticks) if "walks" in measures else []
    return SessionResult(meta, measures, hidden, trials, blocks, walked, clean)
