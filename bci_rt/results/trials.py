"""A session trial by trial: what each one asked for, and what came of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bci_rt.core.recording import Event
from bci_rt.protocol.decoder import DIRECTIONS
from bci_rt.protocol.schema import Protocol
from bci_rt.results.chance import Share, chance_p, guessing_p, smallest_p

#: events.tsv rounds its times to a microsecond.
SLACK_S = 1e-4
#: The kinds of trial that ask for a response.
ASKING = ("imagery", "target")
#: The kinds that ask for none. The first that a session has is its control: catch trials and
#: counting are cued as imagery is, and the rest before a cue is not.
CONTROLS = ("catch", "count", "rest", "nontarget")
#: The kinds that an imagery protocol cues.
CUED = ("imagery", "catch", "count", "other_hand", *DIRECTIONS)
_N_BACK = {
    "hit": ("target", True),
    "miss": ("target", False),
    "false_alarm": ("nontarget", True),
    "correct_rejection": ("nontarget", False),
}
#: The names of each kind's measures: how many there were, and how many had a response.
COUNTS = {
    "imagery": ("imagery_periods", "detected_periods"),
    "catch": ("catch_periods", "catch_triggered_periods"),
    "count": ("count_periods", "count_triggered_periods"),
    "rest": ("rest_periods", "rest_triggered_periods"),
    "cursor": ("cursor_trials", "correct_cursor_trials"),
    "target": ("targets", "hits"),
    "nontarget": ("nontargets", "false_alarms"),
}


class Trial(NamedTuple):
    """One period of a trial, or one stimulus or sequence of a task."""

    #: One of `CUED`, `ASKING` or `CONTROLS` or, in a span task, "forward" or "backward".
    kind: str
    block: int
    number: int
    #: Imagery was detected, the key was pressed, or the sequence or the cursor's way was right.
    responded: bool
    #: False if the signal was too poor to judge it.
    usable: bool = True
    #: The number of items in a sequence.
    length: int = 0
    #: The seconds from the cue to the start of a walk.
    wait_s: float | None = None


def session_trials(
    protocol: Protocol, ticks: pd.DataFrame, events: Sequence[Event], *, finished: bool
) -> list[Trial]:
    """The trials that were completed. Those of a calibration have no responses."""
    own = [event for event in events if "origin" not in event.fields]
    if protocol.control and protocol.control.rule == "walk":
        return walk_trials(protocol, ticks, own, finished=finished)
    if protocol.trials and not protocol.control:
        cut_at = _cuts(ticks, own, finished=finished)
        cued = [e for e in own if e.name in CUED and "trial" in e.fields]
        return [
            _trial(e.name, e, False, _is_mostly_clean(ticks, e))
            for e in cued
            if not _was_cut(e, cut_at)
        ]
    return [trial for event in own if (trial := _answered(event))]


def walk_trials(
    protocol: Protocol, ticks: pd.DataFrame, events: Sequence[Event], *, finished: bool
) -> list[Trial]:
    """Each period of imagery or counting. One that was cut short before any start is left out."""
    assert protocol.control
    starts_s = {
        "imagery": ticks.time[ticks.command == protocol.control.movement].to_numpy(),
        "count": np.array([event.onset_s for event in events if event.name == "false_start"]),
    }
    cut_at, trials = _cuts(ticks, events, finished=finished), []
    for period in events:
        if period.name == "imagery" or (period.name == "count" and "trial" in period.fields):
            wait_s = _wait_for_start(period, starts_s[period.name])
            started = wait_s is not None
            if started or not _was_cut(period, cut_at):
                usable = started or _is_mostly_clean(ticks, period)
                trials.append(_trial(period.name, period, started, usable)._replace(wait_s=wait_s))
    return trials


def share_of(trials: Sequence[Trial], kind: str) -> Share:
    """How many of the trials of one kind, or of the "cursor", had a response."""
    kinds = DIRECTIONS if kind == "cursor" else (kind,)
    responses = [trial.responded for trial in trials if trial.kind in kinds]
    return Share(sum(responses), len(responses))


def control_among(trials: Sequence[Trial]) -> str | None:
    """The kind of trial that the attempts are set against."""
    kinds = {trial.kind for trial in trials}
    return next((kind for kind in CONTROLS if kind in kinds), None)


def trial_measures(trials: Sequence[Trial]) -> dict[str, float]:
    """The `COUNTS`, and the test against chance, of a session that decides or is answered.

    A period with an unusable signal can have no response, so it would flatter the control. The test
    leaves such periods out.
    """
    measures: dict[str, float] = {}
    for kind, (whole, part) in COUNTS.items():
        if (share := share_of(trials, kind)).whole:
            measures |= {whole: share.whole, part: share.part}
    if asking := next((trial.kind for trial in trials if trial.kind in ASKING), None):
        usable, control = [t for t in trials if t.usable], control_among(trials) or ""
        shares = share_of(usable, asking), share_of(usable, control)
        measures |= {"chance_p": chance_p(*shares), "smallest_p": smallest_p(*shares)}
    elif "cursor_trials" in measures:
        # A cursor that always went to the commonest target would be right at this rate.
        usable = [trial for trial in trials if trial.usable]
        correct = share_of(usable, "cursor")
        rate = max(share_of(usable, way).whole for way in DIRECTIONS) / max(correct.whole, 1)
        best = Share(correct.whole, correct.whole)
        measures |= {"chance_p": guessing_p(correct, rate), "smallest_p": guessing_p(best, rate)}
    return measures


def _answered(event: Event) -> Trial | None:
    fields = event.fields
    if event.name == "decision":
        period = str(fields["period"])
        detected = bool(int(fields["correct"])) == (period in ("imagery", *DIRECTIONS))
        return _trial(period, event, detected, bool(int(fields["trusted"])))
    if event.name == "span_trial":
        trial = _trial(str(fields["direction"]), event, bool(int(fields["correct"])), True)
        return trial._replace(length=int(fields["length"]))
    if event.name in _N_BACK:
        kind, pressed = _N_BACK[event.name]
        return _trial(kind, event, pressed, True)
    return None


def _trial(kind: str, event: Event, responded: bool, usable: bool) -> Trial:
    block, number = (int(event.fields.get(key, 1)) for key in ("block", "trial"))
    return Trial(kind, block, number, responded, usable)


def _cuts(ticks: pd.DataFrame, events: Sequence[Event], *, finished: bool) -> list[float]:
    """When the operator ended a period before its time."""
    cut_at = [event.onset_s for event in events if event.name in ("paused", "skip")]
    return cut_at if finished or ticks.empty else [*cut_at, float(ticks.time.max())]


def _was_cut(period: Event, cut_at: Sequence[float]) -> bool:
    # A stop can come some samples after the last tick, which is all that the table shows of it.
    end_s = period.onset_s + period.duration_s
    return any(period.onset_s + SLACK_S < cut <= end_s + SLACK_S for cut in cut_at)


def _wait_for_start(period: Event, starts_s: ArrayLike) -> float | None:
    since = np.asarray(starts_s) - period.onset_s
    inside = since[(since > SLACK_S) & (since <= period.duration_s + SLACK_S)]
    return float(inside[0]) if inside.size else None


def _is_mostly_clean(ticks: pd.DataFrame, period: Event) -> bool:
    edges = np.array([period.onset_s, period.onset_s + period.duration_s]) + SLACK_S
    clean = ticks.status.iloc[slice(*np.searchsorted(ticks.time, edges))] == "ok"
    return bool(2 * clean.sum() > len(clean))
