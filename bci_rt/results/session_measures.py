"""The numbers that sum up one session, from its ticks and events. NaN stands for no answer."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bci_rt.core.interruptions import interruptions
from bci_rt.core.recording import Event
from bci_rt.engine.movements import Movements
from bci_rt.engine.scores import task_scores
from bci_rt.protocol.named_signal import LOGARITHMIC
from bci_rt.protocol.schema import Protocol
from bci_rt.storage.meta import SessionMeta

#: Phases in which people may move, so that their signal says nothing about the recording.
_IDLE_PHASES = ("break", "paused", "instructions", "practice", "interval")
#: A median of fewer clean ticks than this is not reported.
LEAST_TICKS = 4
#: events.tsv rounds its times to a microsecond.
_SLACK_S = 1e-4


def judged_ticks(ticks: pd.DataFrame, events: Sequence[Event]) -> pd.DataFrame:
    """``ticks`` with the opening rest's artifacts marked, which the gate finds only at its end."""
    spoilt = np.zeros(len(ticks), dtype=bool)
    for event in events:
        if event.name == "baseline_artifact" and "origin" not in event.fields:
            edges = np.array([event.onset_s, event.onset_s + event.duration_s]) + _SLACK_S
            spoilt[slice(*np.searchsorted(ticks.time, edges))] = True
    return ticks.assign(status=ticks.status.mask(spoilt & (ticks.status == "ok"), "artifact"))


def comparable_ticks(
    meta: SessionMeta, ticks: pd.DataFrame, events: Sequence[Event]
) -> pd.DataFrame:
    """`judged_ticks`, whose values can be set against the opening rest's as percentages.

    Blink correction and personal bands begin only after that rest, so its values are brought to
    the median that they give. An asymmetry becomes its ratio.
    """
    ticks = judged_ticks(ticks, events)
    levels = {e.fields["signal"]: e.fields["value"] for e in events if e.name == "baseline_level"}
    resting = ticks.phase == "baseline"
    for i, (name, signal) in enumerate(meta.signals.items()):
        named = [f"signal_{name}"] if name in meta.protocol.signals else []
        for column in ["value", *named] if i == 0 else named:
            values = ticks[column]
            if name in levels:
                then, due = values[resting & (ticks.status == "ok")].median(), float(levels[name])
                scales = signal.measure in LOGARITHMIC and then > 0
                values = values.mask(
                    resting, values * due / then if scales else values + due - then
                )
            ticks[column] = np.exp(values) if signal.measure == "asymmetry" else values
        if i == 0 and signal.measure == "asymmetry":
            ticks["threshold"] = np.exp(ticks.threshold)
    return ticks


def session_measures(
    meta: SessionMeta, ticks: pd.DataFrame, events: Sequence[Event]
) -> dict[str, float]:
    """Every measure that applies to the session's protocol, from its `comparable_ticks`."""
    protocol = meta.protocol
    own = [event for event in events if "origin" not in event.fields]
    measures: dict[str, Any] = {"untrusted_percent": untrusted_percent(working_ticks(ticks))}
    if protocol.blocks:
        measures |= feedback_measures(ticks)
        measures["difficulty_changes"] = sum(event.name == "difficulty" for event in own)
    if protocol.control and protocol.control.rule == "walk":
        measures |= walk_measures(protocol, ticks, own, finished=meta.ended == "completed")
    if meta.driver:
        movements = Movements.among(own)
        measures |= {"movements_made": movements.moved, "movements_asked": movements.asked}
        if "walking_s" in measures:
            measures["walked_s"] = movements.seconds(float(ticks.time.max()) if len(ticks) else 0.0)
    if protocol.control or was_answered(own):
        measures |= task_scores(own)
    return {name: math.nan if value is None else value for name, value in measures.items()}


def was_answered(events: Sequence[Event]) -> bool:
    """Whether any key was pressed in a task. Without one, its scores measure nobody."""
    return any(
        event.name in ("hit", "false_alarm")
        or (event.name == "span_trial" and "value" in event.fields)
        for event in events
    )


def working_ticks(ticks: pd.DataFrame) -> pd.DataFrame:
    """The ticks outside warm-up, breaks and pauses."""
    return ticks[(ticks.status != "warming") & ~ticks.phase.isin(_IDLE_PHASES)]


def untrusted_percent(ticks: pd.DataFrame) -> float:
    return 100 * float((ticks.status != "ok").mean())


def feedback_measures(ticks: pd.DataFrame) -> dict[str, float]:
    """Medians of the clean values, and their changes as percentages of the opening rest."""
    before, during, after = (
        clean_median(ticks[ticks.phase == phase]) for phase in ("baseline", "feedback", "closing")
    )
    blocks, alone = block_table(ticks), clean_median(ticks[ticks.phase == "transfer"])
    transfer = {"during_transfer": alone, "transfer_change_percent": percent_change(alone, before)}
    return (transfer if (ticks.phase == "transfer").any() else {}) | {
        "rest_before": before,
        "during_feedback": during,
        "rest_after": after,
        "feedback_change_percent": percent_change(during, before),
        "rest_change_percent": percent_change(after, before),
        "slope_percent_per_block": slope(blocks.block, blocks.change_percent),
        "rewarded_percent": _rewarded_percent(ticks[ticks.phase == "feedback"]),
    }


def block_table(ticks: pd.DataFrame) -> pd.DataFrame:
    """One row for each feedback block."""
    before = clean_median(ticks[ticks.phase == "baseline"])
    rows = [
        (
            int(block),
            clean_median(part),
            percent_change(clean_median(part), before),
            part.threshold.median() if part.threshold.notna().any() else math.nan,
            _rewarded_percent(part),
        )
        for block, part in ticks[ticks.phase == "feedback"].groupby("block")
    ]
    return pd.DataFrame(
        rows, columns=["block", "median", "change_percent", "threshold", "rewarded_percent"]
    )


def walk_measures(
    protocol: Protocol, ticks: pd.DataFrame, events: Sequence[Event], *, finished: bool
) -> dict[str, float]:
    """Walks asked for and, where imagery was cued, hits, time to start and false starts."""
    assert protocol.control
    starts = ticks.time[ticks.command == protocol.control.movement].to_numpy()
    end_s = float(ticks.time.max()) if len(ticks) else 0.0
    measures = {
        "walks": len(starts),
        "walking_s": sum(stop - start for start, stop in walks(ticks)),
    }
    cut_at = [e.onset_s for e in events if e.name in ("paused", "skip")]
    if not finished:
        cut_at.append(end_s)
    if waits := _waits_for_start([e for e in events if e.name == "imagery"], starts, cut_at):
        detected = [wait for wait in waits if wait is not None]
        measures |= {
            "imagery_periods": len(waits),
            "detected_periods": len(detected),
            "detected_percent": 100 * len(detected) / len(waits),
            "time_to_start_s": float(np.median(detected)) if detected else math.nan,
        }
    still = ticks.trial.notna() & ~ticks.phase.isin(protocol.control.phases)
    for span in interruptions(events):
        still &= ~(ticks.time - _SLACK_S).between(span.onset_s, span.onset_s + span.duration_s)
    if minutes := int(still.sum()) * protocol.tick / 60:
        false_starts = sum(event.name == "false_start" for event in events)
        measures |= {"false_starts": false_starts, "false_starts_per_min": false_starts / minutes}
    # Counting is cued as imagery is, so it is walking's catch trial.
    if counting := [e for e in events if e.name == "count" and "trial" in e.fields]:
        false_s = [event.onset_s for event in events if event.name == "false_start"]
        waits = _waits_for_start(counting, false_s, [])
        started = sum(wait is not None for wait in waits)
        measures["count_triggered_percent"] = 100 * started / len(waits)
    return measures


def walks(ticks: pd.DataFrame) -> list[tuple[float, float]]:
    """When each walk was asked to start and to stop."""
    asked = ticks[ticks.command != ""]
    ends = [*asked.time[1:], *ticks.time[-1:]]
    return [
        (start, end)
        for start, command, end in zip(asked.time, asked.command, ends, strict=False)
        if command != "stop"
    ]


def clean_median(ticks: pd.DataFrame, column: str = "value") -> float:
    values = ticks[column][ticks.status == "ok"].dropna()
    return float(values.median()) if len(values) >= LEAST_TICKS else math.nan


def percent_change(value: float, reference: float) -> float:
    return 100 * (value / reference - 1) if reference > 0 else math.nan


def slope(x: ArrayLike, y: ArrayLike) -> float:
    """The least-squares slope of ``y`` against ``x``.

    Parameters
    ----------
    x, y : (n_points,)
        Points that have NaN in either are left out.

    Returns
    -------
    The slope in the unit of ``y`` for each unit of ``x``; NaN unless two values of ``x`` are left.
    """
    points = np.array([x, y], dtype=np.float64)
    xs, ys = points[:, np.isfinite(points).all(axis=0)]
    return float(np.polyfit(xs - xs.mean(), ys, 1)[0]) if len(set(xs)) > 1 else math.nan


def _rewarded_percent(ticks: pd.DataFrame) -> float:
    return 100 * float((ticks.feedback[ticks.status == "ok"] >= 0.5).mean())


def _waits_for_start(
    periods: list[Event], starts: ArrayLike, cut_at: list[float]
) -> list[float | None]:
    """For each period, the seconds until a walk began, or None if none did.

    A period that the operator cut short before any walk is no miss, and is left out.
    """
    waits: list[float | None] = []
    for period in periods:
        since = np.asarray(starts) - period.onset_s
        inside = since[(since > _SLACK_S) & (since <= period.duration_s + _SLACK_S)]
        if inside.size:
            waits.append(float(inside[0]))
        elif all(abs(period.onset_s + period.duration_s - cut) > _SLACK_S for cut in cut_at):
            waits.append(None)
    return waits
