"""The words and roundings that session and study reports share."""

import math
from collections.abc import Iterable

from bci_rt.core import clinical_scales, terms
from bci_rt.core.messages import _, decimal, later, show, tr

#: What each of `bci_rt.results.session_measures.session_measures` is called.
MEASURES = {
    "untrusted_percent": _("Untrusted signal, %"),
    "rest_before": _("Opening rest"),
    "during_feedback": _("During feedback"),
    "during_transfer": _("With no feedback"),
    "rest_after": _("Closing rest"),
    "transfer_change_percent": _("With no feedback against opening rest, %"),
    "feedback_change_percent": _("Training against opening rest, %"),
    "rest_change_percent": _("Closing against opening rest, %"),
    "slope_percent_per_block": _("Slope over blocks, % per block"),
    "rewarded_percent": _("Clean signal rewarded, %"),
    "block_change_percent": _("Within a session: block against opening rest, %"),
    "difficulty_changes": _("Changes of difficulty"),
    "periods": _("Periods judged"),
    "percent_correct": _("Correct, %"),
    "catch_triggered_percent": _("False activations in catch trials, %"),
    "rest_triggered_percent": _("False activations at rest, %"),
    "count_triggered_percent": _("False activations while counting, %"),
    "walks": _("Walks asked for"),
    "walking_s": _("Walking asked for, s"),
    "walked_s": _("Seconds walked"),
    "movements_made": _("Movements made"),
    "movements_asked": _("Movements asked for"),
    "imagery_periods": _("Attempts"),
    "detected_periods": _("Attempts detected"),
    "detected_percent": _("Attempts detected, %"),
    "time_to_start_s": _("Median time to start, s"),
    "false_starts": _("False activations"),
    "false_starts_per_min": _("False activations per minute"),
    "hits": _("Hits"),
    "misses": _("Misses"),
    "false_alarms": _("False alarms"),
    "correct_rejections": _("Correct rejections"),
    "d_prime": "d′",
    "reaction_time_s": _("Mean reaction time of hits, s"),
    "forward_span": _("Forward span"),
    "forward_correct": _("Correct trials, forward"),
    "backward_span": _("Backward span"),
    "backward_correct": _("Correct trials, backward"),
}
ARMS = {"real": _("real feedback"), "placebo": _("placebo bands"), "yoked": _("yoked feedback")}


_NOUNS = {
    "block": (later("{count} block"), later("{count} blocks")),
    "channel": (later("{count} channel"), later("{count} channels")),
    "feedback block": (later("{count} feedback block"), later("{count} feedback blocks")),
    "guess": (later("{count} guess"), later("{count} guesses")),
    "participant": (later("{count} participant"), later("{count} participants")),
    "period": (later("{count} period"), later("{count} periods")),
    "picture": (later("{count} picture"), later("{count} pictures")),
    "reading": (later("{count} reading"), later("{count} readings")),
    "recording": (later("{count} recording"), later("{count} recordings")),
    "run": (later("{count} run"), later("{count} runs")),
    "session": (later("{count} session"), later("{count} sessions")),
    "trial": (later("{count} trial"), later("{count} trials")),
    "yoked session": (later("{count} yoked session"), later("{count} yoked sessions")),
}


def measure_name(name: str) -> str:
    """What a session's or a clinical measure is called."""
    if scale := clinical_scales.MEASURES.get(name):
        return f"{show(scale.title)}, {show(scale.unit)}"
    return (
        tr("Trained value in the opening rest") if name == "rest_before" else show(MEASURES[name])
    )


def rounded(name: str, value: float) -> float:
    """A measure with no more digits than it deserves."""
    return round(value, 1) if "percent" in name else value


def hertz(band: tuple[float, float]) -> str:
    return f"{decimal(band[0])}–{decimal(band[1])} Hz"


def length(seconds: float) -> str:
    """A planned length, such as "5 min" or "90 s"."""
    in_minutes = seconds >= 60 and seconds % 60 == 0
    return f"{seconds / 60:g} min" if in_minutes else f"{decimal(seconds)} s"


def clock(seconds: float) -> str:
    """A time in a session, as minutes:seconds."""
    return "{}:{:02}".format(*divmod(max(math.floor(seconds), 0), 60))


def span(seconds: tuple[float, float]) -> str:
    return tr("{start:g} to {end:g} s", start=seconds[0], end=seconds[1])


def before_movement(seconds: tuple[float, float]) -> str:
    return _(
        "The hand could move during the imagery, so only {span} of each trial is used, which comes "
        "before any movement.",
        span=span(seconds),
    )


def affected_side(side: str) -> str:
    if side == "left":
        return _("The affected hemisphere is the left one.")
    return _("The affected hemisphere is the right one.")


def counted(count: int, noun: str) -> str:
    """Such as "2 sessions", for one of `_NOUNS`."""
    return tr(_NOUNS[noun][count != 1], count=count)


def listed(items: Iterable[object], *, either: bool = False) -> str:
    return show(terms.listed(items, either=either))


def p_text(p: float) -> str:
    return f"p < {decimal(0.001)}" if p < 0.001 else f"p = {decimal(p, '.2g')}"
