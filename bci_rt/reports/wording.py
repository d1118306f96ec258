"""The words and roundings that session and study reports share."""

import math
from collections.abc import Iterable

from bci_rt.core.messages import _
from bci_rt.protocol.signal import Feature
from bci_rt.studies import clinical

#: What each of `bci_rt.analysis.session_measures.session_measures` is called.
MEASURES = {
    "untrusted_percent": "Untrusted ticks, %",
    "rest_before": "Opening rest",
    "during_feedback": "During feedback",
    "rest_after": "Closing rest",
    "feedback_change_percent": "Training against opening rest, %",
    "rest_change_percent": "Closing against opening rest, %",
    "slope_percent_per_block": "Slope over blocks, % per block",
    "rewarded_percent": "Clean ticks rewarded, %",
    "difficulty_changes": "Changes of difficulty",
    "periods": "Periods judged",
    "percent_correct": "Correct, %",
    "walks": "Walks asked for",
    "walking_s": "Walking asked for, s",
    "walked_s": _("Seconds walked"),
    "movements_made": _("Movements made"),
    "movements_asked": _("Movements asked for"),
    "imagery_periods": "Imagery periods",
    "detected_periods": "Imagery periods detected",
    "detected_percent": "Imagery periods detected, %",
    "time_to_start_s": "Median time to start, s",
    "false_starts": "False starts",
    "false_starts_per_min": "False starts per minute",
    "hits": "Hits",
    "misses": "Misses",
    "false_alarms": "False alarms",
    "correct_rejections": "Correct rejections",
    "d_prime": "d′",
    "reaction_time_s": "Mean reaction time of hits, s",
    "forward_span": "Span, forward",
    "forward_correct": "Correct trials, forward",
    "backward_span": "Span, backward",
    "backward_correct": "Correct trials, backward",
}
ARMS = {"real": "real feedback", "placebo": "placebo bands", "yoked": "yoked feedback"}


def measure_name(name: str) -> str:
    """What a session's or a clinical measure is called."""
    if name in clinical.MEASURES:
        return f"{clinical.MEASURES[name].title}, {clinical.MEASURES[name].unit}"
    return "Trained value in the opening rest" if name == "rest_before" else MEASURES[name]


def rounded(name: str, value: float) -> float:
    """A measure with no more digits than it deserves."""
    return round(value, 1) if "percent" in name else value


def hertz(band: tuple[float, float]) -> str:
    return f"{band[0]:g}–{band[1]:g} Hz"


def feature_name(feature: Feature) -> str:
    """Such as "4–8 Hz power at Fz"."""
    over = f" over {hertz(feature.over_band)}" if feature.over_band else ""
    return f"{hertz(feature.band)}{over} power at {feature.channel}"


def feature_unit(feature: Feature) -> str:
    return "ratio" if feature.over_band else "µV²"


def length(seconds: float) -> str:
    """A planned length, such as "5 min" or "90 s"."""
    return f"{seconds / 60:g} min" if seconds >= 60 and seconds % 60 == 0 else f"{seconds:g} s"


def clock(seconds: float) -> str:
    """A time in a session, as minutes:seconds."""
    return "{}:{:02}".format(*divmod(max(math.floor(seconds), 0), 60))


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Iterable[object], last: str = "and") -> str:
    """Such as "a, b and c"."""
    *others, final = [str(item) for item in items] or ["none"]
    return f"{', '.join(others)} {last} {final}" if others else final
