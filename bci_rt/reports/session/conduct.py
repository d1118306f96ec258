"""The sections of a session's report that say how the session went. They are alike in all arms."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from bci_rt.analysis.session_measures import untrusted_percent, working_ticks
from bci_rt.core.messages import _
from bci_rt.core.recording import Event
from bci_rt.devices.reasons import REASONS
from bci_rt.engine.movements import Movements, moved_in_words
from bci_rt.reports.page import Page
from bci_rt.reports.wording import clock, counted
from bci_rt.storage.meta import SessionMeta

_CAUSES = {
    "blink": "Blink or eye movement",
    "muscle": "Muscle",
    "artifact": "Blink or muscle in the opening rest",
    "amplitude": "Over the amplitude limit",
    "flat": "Flat or railed channel",
    "invalid": "Values that are not numbers",
    "gap": "Lost samples",
    "late": "Data processed late",
    "rate": "Wrong sampling rate",
}
_ROUTINE_REASONS = ("requested", "finished", "stop-requested")
_ACTIONS = {
    "skip": "Skipped ahead",
    "gap": "Samples were lost",
    "arm": "Operator: arm",
    "disarm": "Operator: disarm",
    "emergency_stop": "Operator: emergency stop",
    "go_without": _("Operator: go on without the device"),
    "test_move": "Operator: test movement",
}
_DELAYS = {
    "filter_ms": "Band-pass filter, at the band's centre",
    "window_ms": "Estimator: half the window, or its set delay",
    "hold_ms": "Hold between ticks: half a tick",
    "compute_ms": "Computing (measured median)",
    "display_ms": "Painting the screen (measured median)",
    "glide_ms": "The scene's glide between ticks",
    "total_ms": "Sum",
}
_TIMING = {
    "ticks": "Ticks",
    "late_ticks": "Late ticks",
    "compute_ms_median": "Time per tick, median, ms",
    "compute_ms_p99": "Time per tick, 99th percentile, ms",
    "compute_ms_max": "Time per tick, longest, ms",
    "measured_rate_hz": "Measured sampling rate, Hz",
}


def add_quality(page: Page, meta: SessionMeta, ticks: pd.DataFrame) -> None:
    page.heading("Signal quality")
    working = working_ticks(ticks)
    if working.empty:
        page.paragraph("The session ended before any signal could be judged.")
        return
    gate_off = (
        ""
        if meta.protocol.gate.enabled
        else " The artifact gate was off, so blinks and muscle are not counted."
    )
    page.paragraph(
        f"{untrusted_percent(working):.1f}% of {counted(len(working), 'tick')} could not be "
        f"trusted, leaving out warm-up, breaks and pauses.{gate_off}"
    )
    blocks = " " + working.block.astype("Int64").astype(str)
    parts = working.phase + blocks.where(working.phase == "feedback", "")
    rows = [
        (name, clock(len(part) * meta.protocol.tick), round(untrusted_percent(part), 1))
        for name, part in working.groupby(parts, sort=False)
    ]
    page.table(pd.DataFrame(rows, columns=["Phase", "Length", "Untrusted, %"]))
    spoilt = working[working.status != "ok"]
    if len(spoilt):
        page.table(_causes(spoilt.reason.where(spoilt.reason != "", spoilt.status), len(working)))


def add_device(page: Page, meta: SessionMeta, events: Sequence[Event]) -> None:
    page.heading("Device")
    if meta.driver is None:
        page.paragraph("No device was connected, so nothing moved.")
        return
    movements = Movements.among(events)
    moved = moved_in_words(movements.moved, movements.asked)
    page.paragraph(_("{moved} times that the decoder asked.", moved=moved))
    changes = [event for event in events if event.name == "device"]
    states = [(event.fields.get("value"), event.fields.get("reason")) for event in changes]
    turns = [
        (before, now, why)
        for (before, _), (now, why) in pairwise([(None, None), *states])
        if now != before
    ]
    began = Counter(now for _, now, _ in turns)
    cut = sum(before == "moving" and why not in _ROUTINE_REASONS for before, _, why in turns)
    page.facts(
        {
            "Driver": meta.driver.get("name"),
            "Port": meta.driver.get("port_name"),
            "Movements, tests included": began["moving"],
            "Movements ended early": cut,
            "Stops that needed arming again": began["stopped"],
        }
    )
    rows = [
        (clock(event.onset_s), event.fields.get("value"), REASONS.get(reason, reason))
        for event in changes
        if (reason := str(event.fields.get("reason", ""))) not in _ROUTINE_REASONS
    ]
    if rows:
        page.table(pd.DataFrame(rows, columns=["Time", "State", "Why"]))


def add_diary(page: Page, events: Sequence[Event]) -> None:
    rows = [(clock(event.onset_s), text) for event in events if (text := _told(event))]
    if rows:
        page.heading("Notes and interruptions")
        page.table(pd.DataFrame(rows, columns=["Time", "What"]))


def add_timing(page: Page, meta: SessionMeta) -> None:
    page.heading("Timing")
    if not meta.timing:
        page.paragraph("Timing is stored when a session closes, and this one did not close itself.")
        return
    page.facts({label: meta.timing.get(name) for name, label in _TIMING.items()})
    if meta.delays:
        page.heading("Feedback delay", level=3)
        rows = [(label, meta.delays.get(name)) for name, label in _DELAYS.items()]
        page.table(pd.DataFrame(rows, columns=["Part", "ms"]).astype({"ms": float}).round(2))
        page.paragraph(
            "A dash is a part that was not measured. The amplifier, its link and the monitor add "
            "delays of their own, which software cannot see."
            + " The rule that turns scores into movements takes longer still."
            * bool(meta.model)
        )


def _causes(reasons: "pd.Series[str]", total: int) -> pd.DataFrame:
    words = reasons.str.partition(" ")
    rows = [
        (
            _CAUSES.get(str(cause), cause),
            len(part),
            round(100 * len(part) / total, 1),
            ", ".join(part[2].value_counts().index[:3]),
        )
        for cause, part in words.groupby(0)
    ]
    rows.sort(key=lambda row: -row[1])
    return pd.DataFrame(rows, columns=["Cause", "Ticks", "% of all", "Mostly at"])


def _told(event: Event) -> str:
    value = event.fields.get("value", "")
    if event.name == "note":
        return f"Note: {value}"
    if event.name == "paused":
        return f"Paused for {clock(event.duration_s)}"
    if event.name == "difficulty":
        return f"Reward rate set to {float(value):.0%}"
    return _ACTIONS.get(event.name, "") + (" (override)" if value == "override" else "")
