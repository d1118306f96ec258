"""The loop's codes in the operator's words."""

from bci_rt.core import remedies
from bci_rt.core.messages import Rewordings, _, later, local_formats, plural, show
from bci_rt.devices.reasons import REASONS
from bci_rt.protocol.schema import Protocol
from bci_rt.quality.advice import cause_in_words
from bci_rt.quality.verdict import WARMING, Verdict, listed
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.runtime.sight import WHY_HIDDEN
from bci_rt.ui.language import tr
from bci_rt.ui.theme import Tone

#: Remedies, as they are carried out in the app.
BUTTONS: Rewordings = {
    remedies.Option: lambda name: (
        _('"Channels…"') if name in ("labels", "unit", "rate") else remedies.Option(name)
    ),
    remedies.NameChannels: lambda **__: _("Press Channels… to name its electrodes."),
    remedies.NameColumns: lambda: _("Press Channels… to name its electrodes."),
    remedies.UseOtherChannels: lambda: _("Choose a channel that it has, or press Channels…"),
    remedies.LeaveOut: lambda channels, **__: _(
        "If {channels} cannot be fixed, end the session and leave it out in the signal check.",
        channels=channels,
    ),
    remedies.NameReference: lambda channel: _(
        "If the cap is recorded against {channel}, give it as the reference under Channels…",
        channel=channel,
    ),
    remedies.GiveRate: lambda: _("Press Channels… to give the sampling rate."),
    remedies.GiveUnit: lambda: _("Press Channels… to give its true unit."),
    remedies.LongerBaseline: lambda seconds: _(
        "Make the opening rest {seconds:g} s or more.", seconds=seconds
    ),
    remedies.Retrain: lambda model, channels: _("No new calibration is needed: train it again."),
    remedies.ChooseSession: lambda: "",
    remedies.CheckRecords: lambda folder: _(
        "Settle it under Participants, with Check the records."
    ),
    remedies.TakeOver: lambda folder: _("Enrol them there, or press Enrol here… under Studies."),
    remedies.Repair: lambda folder: _("Repair the session under Past sessions."),
}
_PHASES = {
    "instructions": later("Instructions"),
    "baseline": later("Opening rest"),
    "feedback": later("Feedback"),
    "break": later("Break"),
    "transfer": later("Transfer: no feedback"),
    "closing": later("Closing rest"),
    "rest": later("Rest"),
    "imagery": later("Imagery"),
    "catch": later("Catch trial"),
    "other_hand": later("The other hand"),
    "left": later("Left hand"),
    "right": later("Right hand"),
    "feet": later("Feet"),
    "cue": later("Cue"),
    "practice": later("Warm-up trial"),
    "wait": later("Waiting"),
    "move": later("Movement"),
    "interval": later("Between trials"),
    "count": later("Counting backwards"),
    "free": later("Self-paced"),
    "task": later("Task"),
    "recall": later("Answering"),
    "noise": later("Pink noise"),
    "picture": later("Picture"),
    "paused": later("Paused"),
    "done": later("Finished"),
}
_DEVICE_STATES: dict[str, tuple[str, Tone]] = {
    "disarmed": (later("Disarmed"), "plain"),
    "armed": (later("Armed"), "good"),
    "moving": (later("Moving"), "warn"),
    "stopped": (later("Stopped"), "bad"),
}
_SHOW_AGAIN = later("Bring it back into view, and the session goes on.")
_HOW_TO_GO_ON = {
    "list": later("Close the list, and the session goes on."),
    "question": later("Answer the question to go on."),
    "unplugged": later("Reconnect it, or let the participant see this monitor. Then press {show}."),
    "silent": later("The session goes on when it responds again."),
}
_SIGNAL_FAULTS = {
    "stale": later("No samples are arriving. Check the amplifier."),
    "lost": later("The stream is lost. Reconnecting…"),
    "restarted": later("The stream is back under a new id."),
    "rate": later("The sampling rate is not the declared one."),
}
_DOUBTS = {
    "artifact": later("Artifact"),
    "warming": later("Settling"),
    "gap": later("Samples were lost"),
    "unknown": later("Not trusted"),
    "plugin": later("A plug-in gave no value"),
    "late": later("The computer fell behind"),
    "rate": _SIGNAL_FAULTS["rate"],
}
_ENDINGS = {
    "completed": later("Completed"),
    "stopped": later("Ended early"),
    "source-ended": later("The recording ended"),
    "operator-lost": later("The operator's window closed"),
    "bad-input": later("Could not continue"),
    "fault": later("Stopped by a fault"),
    "repaired": later("Repaired"),
}


def in_app_words(message: str) -> str:
    """``message`` in the operator's language, with remedies that can be done in the app."""
    with local_formats():
        return show(message, rewordings=BUTTONS).strip()


def hand_name(side: str | None) -> str:
    return {"left": tr("Left hand"), "right": tr("Right hand")}.get(side or "", "")


def trained_hand(protocol: Protocol | None) -> str:
    """The hand that ``protocol`` trains, or "" if it trains none or nobody has said which."""
    return hand_name(protocol.limb if protocol else None)


def phase(name: str) -> str:
    """A lab's own phases keep their names."""
    if name.startswith("eyes-"):
        return tr("Eyes closed") if name.startswith("eyes-closed") else tr("Eyes open")
    return tr(_PHASES[name]) if name in _PHASES else name


def signal_state(snapshot: Snapshot) -> tuple[str, Tone]:
    """Whether the newest tick is trusted, and if not, why."""
    if snapshot.signal != "ok":
        return tr(_SIGNAL_FAULTS.get(snapshot.signal, snapshot.signal)), "bad"
    verdict = snapshot.tick.verdict if snapshot.tick else WARMING
    if verdict.status == "ok":
        return tr("Clean"), "good"
    tones: dict[str, Tone] = {"warming": "plain", "electrode": "bad"}
    return doubt(verdict), tones.get(verdict.status, "warn")


def hidden_screen(why: str, show_it: str) -> str:
    """Why the session waits for the participant's screen, and how to go on.

    ``show_it`` names the button or key that brings the screen back.
    """
    remedy = tr(_HOW_TO_GO_ON.get(why, _SHOW_AGAIN), show=show_it)
    return tr("Paused. {cause} {remedy}", cause=in_app_words(WHY_HIDDEN[why]), remedy=remedy)


def doubt(verdict: Verdict) -> str:
    """Why a tick is not trusted, in words."""
    known = cause_in_words(verdict.kind)
    text = in_app_words(known) if known else tr(_DOUBTS.get(verdict.kind, verdict.kind))
    return f"{text} ({listed(verdict.channels, ' ')})" if verdict.channels else text


def device_state(state: str) -> str:
    return tr(_DEVICE_STATES[state][0])


def device_tone(state: str) -> Tone:
    return _DEVICE_STATES[state][1]


def device_reason(code: str) -> str:
    return in_app_words(REASONS.get(code, code))


def ending(how: str | None, emergency_stops: int = 0) -> str:
    words = tr(_ENDINGS.get(how, how)) if how else tr("Not closed: needs repair")
    stops = plural(emergency_stops, "{count} emergency stop", "{count} emergency stops")
    return f"{words}, {tr(stops)}" if emergency_stops else words
