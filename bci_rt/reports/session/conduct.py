"""The sections of a session's report that say how the session went. They are alike in all arms."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from bci_rt.core.app_notes import app_note
from bci_rt.core.interruptions import INTERRUPTED
from bci_rt.core.messages import _, show, tr
from bci_rt.core.recording import Event
from bci_rt.core.terms import term
from bci_rt.devices.reasons import REASONS
from bci_rt.engine.movements import Movements, moved_in_words
from bci_rt.quality.advice import cause_in_words
from bci_rt.quality.verdict import Verdict, stored_verdicts
from bci_rt.reports.page import Page, frame
from bci_rt.reports.session.summary import time_fact
from bci_rt.reports.wording import clock, counted
from bci_rt.results.session_measures import untrusted_percent, working_ticks
from bci_rt.runtime.sight import WHY_HIDDEN
from bci_rt.storage.meta import SessionMeta

_CAUSES = {
    "artifact": _("Blink or muscle in the opening rest"),
    "gap": _("Lost samples"),
    "plugin": _("A plug-in gave no value"),
    "late": _("Data processed late"),
    "rate": _("Wrong sampling rate"),
}
_ROUTINE_REASONS = ("requested", "finished", "stop-requested")
_ACTIONS = {
    "skip": _("Skipped ahead"),
    "gap": _("Samples were lost"),
    "repeat_baseline": _("The opening rest was started again"),
    "arm": _("Operator: arm"),
    "disarm": _("Operator: disarm"),
    "emergency_stop": _("Operator: emergency stop"),
    "go_without": _("Operator: go on without the device"),
    "test_move": _("Operator: test movement"),
}
_DELAYS = {
    "filter_ms": _("Band-pass filter, at the band's centre"),
    "window_ms": _("Estimator: half the window, or the envelope filter's delay"),
    "hold_ms": _("Hold between readings: half their interval"),
    "compute_ms": _("Computing (measured median)"),
    "display_ms": _("Painting the screen (measured median)"),
    "glide_ms": _("The scene's glide between readings"),
    "total_ms": _("Sum"),
}
_TIMING = {
    "ticks": _("Readings"),
    "late_ticks": _("Late readings"),
    "compute_ms_median": _("Time per reading, median, ms"),
    "compute_ms_p99": _("Time per reading, 99th percentile, ms"),
    "compute_ms_max": _("Time per reading, longest, ms"),
    "measured_rate_hz": _("Measured sampling rate, Hz"),
}
_TRIGGER_TIMING = {
    "triggers": _("Triggers sent"),
    "triggers_lost": _("Triggers lost"),
    "trigger_ms_median": _("Trigger delay, median, ms"),
    "trigger_ms_max": _("Trigger delay, longest, ms"),
}


def add_quality(page: Page, meta: SessionMeta, ticks: pd.DataFrame, lost_s: float) -> None:
    page.heading(tr("Signal quality"))
    working = working_ticks(ticks)
    if working.empty:
        page.paragraph(tr("The session ended before any signal could be judged."))
        return
    gate_off = (
        ""
        if meta.protocol.gate.enabled
        else tr(" The artifact gate was off, so only faulty electrodes are counted.")
    )
    page.paragraph(
        tr(
            "The signal was read every {ms:g} ms. Of {readings}, {count} could not be trusted "
            "({percent:.1f}%). Breaks, pauses and the first readings are left out.{gate_off}",
            ms=1e3 * meta.protocol.tick,
            count=int((working.status != "ok").sum()),
            percent=untrusted_percent(working),
            readings=counted(len(working), "reading"),
            gate_off=gate_off,
        )
    )
    if lost_s:
        page.paragraph(
            tr(
                "This section covers only the signal that arrived. For {seconds:.1f} s, none did.",
                seconds=lost_s,
            )
        )
    tick_s = meta.protocol.tick
    blocks = " " + working.block.astype("Int64").astype(str)
    parts = working.phase.map(_phase_name) + blocks.where(working.phase == "feedback", "")
    rows = [
        (
            name,
            time_fact("", int((part.status == "ok").sum()) * tick_s, len(part) * tick_s).in_full,
        )
        for name, part in working.groupby(parts, sort=False)
    ]
    page.table(frame(rows, [tr("Phase"), tr("Clean signal")]))
    spoilt = working[working.status != "ok"]
    if len(spoilt):
        page.table(_causes(stored_verdicts(spoilt), len(working)))


def add_device(page: Page, meta: SessionMeta, events: Sequence[Event]) -> None:
    page.heading(tr("Device"))
    if meta.driver is None:
        page.paragraph(tr("No device was connected, so nothing moved."))
        return
    movements = Movements.among(events)
    moved = moved_in_words(movements.moved, movements.asked)
    page.paragraph(_("{moved} that the decoder asked for.", moved=moved))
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
            tr("Driver"): meta.driver.get("name"),
            tr("Port"): meta.driver.get("port_name"),
            tr("Movements, tests included"): began["moving"],
            tr("Movements ended early"): cut,
            tr("Stops that needed arming again"): began["stopped"],
        }
    )
    rows = [
        (clock(event.onset_s), term(str(event.fields.get("value"))), REASONS.get(reason, reason))
        for event in changes
        if (reason := str(event.fields.get("reason", ""))) not in _ROUTINE_REASONS
    ]
    if rows:
        page.table(frame(rows, [tr("Time"), tr("State"), tr("Reason")]))


def add_diary(page: Page, events: Sequence[Event]) -> None:
    rows = [(clock(event.onset_s), text) for event in events if (text := _told(event))]
    if rows:
        page.heading(tr("Notes and interruptions"))
        page.table(frame(rows, [tr("Time"), tr("What happened")]))


def add_timing(page: Page, meta: SessionMeta) -> None:
    page.heading(tr("Timing"))
    if not meta.timing:
        page.paragraph(
            tr("Timing is stored when a session closes, and this one did not close itself.")
        )
        return
    labels = _TIMING | (_TRIGGER_TIMING if meta.triggers else {})
    page.facts({label: meta.timing.get(name) for name, label in labels.items()})
    if meta.delays and (meta.protocol.blocks or meta.protocol.control):
        page.heading(tr("Feedback delay"), level=3)
        rows = [(label, meta.delays.get(name)) for name, label in _DELAYS.items()]
        page.table(frame(rows, [tr("Part"), "ms"]).astype({"ms": float}).round(2))
        note = tr(
            "A dash is a part that was not measured. The amplifier, its link and the monitor "
            "add delays of their own, which software cannot see."
        )
        if meta.model:
            note += tr(" The rule that turns scores into movements takes longer still.")
        page.paragraph(note)


def _phase_name(phase: str) -> str:
    if phase.startswith("eyes-closed-"):
        return tr("eyes closed, {task}", task=term(phase.removeprefix("eyes-closed-")))
    if phase.startswith("eyes-open-"):
        return tr("eyes open, {task}", task=term(phase.removeprefix("eyes-open-")))
    return show(term(phase))


def _causes(verdicts: list[Verdict], total: int) -> pd.DataFrame:
    rows = []
    for kind, count in sorted(Counter(verdict.kind for verdict in verdicts).items()):
        channels = Counter(name for v in verdicts if v.kind == kind for name in v.channels)
        mostly = ", ".join(name for name, _count in channels.most_common(3))
        words = cause_in_words(kind) or _CAUSES.get(kind, kind)
        rows.append((words, count, round(100 * count / total, 1), mostly))
    rows.sort(key=lambda row: -row[1])
    return frame(rows, [tr("Cause"), tr("Readings"), tr("% of all"), tr("Main electrodes")])


def _told(event: Event) -> str:
    value = event.fields.get("value", "")
    if event.name == "note":
        return tr("Note: {value}", value=app_note(str(value)) or value)
    if event.name == "paused":
        return tr("Paused for {duration_s}", duration_s=clock(event.duration_s))
    if event.name == "hidden":
        return show(WHY_HIDDEN.get(str(value), str(value)))
    if event.name == INTERRUPTED:
        trial = event.fields.get("trial", "")
        return tr("Trial {trial} was interrupted, and that attempt does not count", trial=trial)
    if event.name == "peak":
        name = event.fields["signal"]
        return tr('The peak for "{name}" was at {value:g} Hz', name=name, value=float(value))
    if event.name == "difficulty" and "signal" in event.fields:
        name = event.fields["signal"]
        return tr('"{name}" set to let {value:.0%} through', name=name, value=float(value))
    if event.name == "difficulty":
        return tr("Reward rate set to {value:.0%}", value=float(value))
    return show(_ACTIONS.get(event.name, "")) + (tr(" (override)") if value == "override" else "")
