"""A session's task and decoder scores, from its events."""

from collections import Counter
from collections.abc import Sequence
from statistics import NormalDist, fmean
from typing import Any

from bci_rt.core.recording import Event

#: The name of each period's share that was taken for imagery.
_TRIGGERED = {
    "imagery": "detected_percent",
    "catch": "catch_triggered_percent",
    "rest": "rest_triggered_percent",
}


class Attempts:
    """Counts the trials so far in which a success could be scored, from a session's events."""

    def __init__(self) -> None:
        self._trials: set[tuple[object, object]] = set()

    def __len__(self) -> int:
        return len(self._trials)

    def take(self, event: Event) -> None:
        fields = event.fields
        imagined = event.name == "decision" and fields.get("period") not in ("rest", "catch")
        if (imagined or event.name in ("hit", "miss", "span_trial")) and "origin" not in fields:
            self._trials.add((fields.get("block"), fields.get("trial")))


def task_scores(events: Sequence[Event]) -> dict[str, Any]:
    """Whichever scores the events allow, by name; empty for a session with no task."""
    own = [event for event in events if "origin" not in event.fields]
    return _n_back(own) | _spans(own) | _decisions(own)


def _n_back(events: Sequence[Event]) -> dict[str, Any]:
    count = Counter(event.name for event in events)
    targets = count["hit"] + count["miss"]
    others = count["false_alarm"] + count["correct_rejection"]
    if not targets + others:
        return {}
    # Half a response is added to each cell, so that a perfect run has a finite d′.
    z = NormalDist().inv_cdf
    d_prime = z((count["hit"] + 0.5) / (targets + 1)) - z(
        (count["false_alarm"] + 0.5) / (others + 1)
    )
    times = [float(event.fields["reaction_time"]) for event in events if event.name == "hit"]
    return {
        "hits": count["hit"],
        "misses": count["miss"],
        "false_alarms": count["false_alarm"],
        "correct_rejections": count["correct_rejection"],
        "d_prime": d_prime,
        "reaction_time_s": fmean(times) if times else None,
    }


def _spans(events: Sequence[Event]) -> dict[str, Any]:
    scores: dict[str, int] = {}
    for trial in (event.fields for event in events if event.name == "span_trial"):
        span, right = f"{trial['direction']}_span", f"{trial['direction']}_correct"
        scores[span] = max(scores.get(span, 0), int(trial["length"]) * int(trial["correct"]))
        scores[right] = scores.get(right, 0) + int(trial["correct"])
    return scores


def _decisions(events: Sequence[Event]) -> dict[str, Any]:
    decisions = [event.fields for event in events if event.name == "decision"]
    if not decisions:
        return {}
    correct = 100 * fmean(int(decision["correct"]) for decision in decisions)
    scores = {"periods": len(decisions), "percent_correct": correct}
    for period, name in _TRIGGERED.items():
        if right := [int(d["correct"]) for d in decisions if d["period"] == period]:
            scores[name] = 100 * fmean(right if period == "imagery" else [1 - r for r in right])
    return scores
