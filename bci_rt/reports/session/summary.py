"""A session's result in words. The app, the terminal and every report say it the same way."""

from typing import NamedTuple

from bci_rt.core.messages import _, capital, decimal, joined, later, plural
from bci_rt.protocol.schema import Protocol
from bci_rt.reports.wording import clock, p_text
from bci_rt.results.chance import Share
from bci_rt.results.session_result import SessionResult

#: A percentage of fewer trials than this would claim a precision that it lacks.
LEAST_FOR_PERCENT = 10
#: Shorter losses are a few dropped packets. They count against the clean signal all the same.
_NOTABLE_LOSS_S = 1.0
#: What a response is called in each kind of trial.
RESPONSES = {
    "imagery": _("Attempts detected"),
    "catch": _("False activations"),
    "count": _("False activations"),
    "rest": _("False activations"),
    "cursor": _("Correct trials"),
    "target": _("Hits"),
    "nontarget": _("False alarms"),
}
_USABLE, _LOST = _("Trials with usable signal"), _("Time without signal")
_LIMBS = {"left": _("Left hand"), "right": _("Right hand"), "legs": _("Legs")}
_BETTER_THAN_CHANCE = {
    "catch": later("The decoder told imagined movement from rest better than chance would ({p})."),
    "count": later(
        "The decoder told imagined walking from counting better than chance would ({p})."
    ),
    "rest": later(
        "The decoder told the attempts from the rest before them better than chance would ({p}), "
        "but without catch trials a mere response to the cue could do the same."
    ),
    "cursor": later("The cursor went to the cued target more often than chance would give ({p})."),
    "nontarget": later("The participant told the targets apart better than guessing would ({p})."),
}
_TRAINED_VALUE = {
    (True, True): later(
        "The trained value was {change:.0f}% above the opening rest, as intended, but effort alone "
        "can do that, so only a trend across sessions shows learning."
    ),
    (False, True): later(
        "The trained value was {change:.0f}% below the opening rest, as intended, but effort alone "
        "can do that, so only a trend across sessions shows learning."
    ),
    (True, False): later(
        "The trained value was {change:.0f}% above the opening rest, although the aim is to "
        "lower it."
    ),
    (False, False): later(
        "The trained value was {change:.0f}% below the opening rest, although the aim is to "
        "raise it."
    ),
}


class Fact(NamedTuple):
    """One figure of a session, such as "Attempts detected", "30 of 54" and "56%"."""

    name: str
    value: str
    #: The percentage of a count, or the times behind a percentage.
    detail: str = ""

    @property
    def in_full(self) -> str:
        if not self.detail:
            return self.value
        return _("{text} ({detail})", text=self.value, detail=self.detail)

    @property
    def in_words(self) -> str:
        return joined([self.name, self.in_full], ": ")


def limb_name(protocol: Protocol) -> str:
    """Such as "Left hand"; "" for a session in which nothing is imagined."""
    return _LIMBS.get(protocol.limb or "", "")


def share_fact(name: str, share: Share) -> Fact:
    value = _("{n} of {all}", n=share.part, all=share.whole)
    return Fact(name, value, _percent(share.percent) if share.whole >= LEAST_FOR_PERCENT else "")


def time_fact(name: str, part_s: float, whole_s: float) -> Fact:
    part, whole = round(part_s), round(whole_s)
    if part == whole and part_s < whole_s:
        part -= 1
    times = _("{n} of {all}", n=clock(part), all=clock(whole))
    return Fact(name, _percent(100 * part_s / whole_s), times)


def meaning(result: SessionResult) -> str:
    """One sentence on what the session shows."""
    if result.hidden:
        return _("The study is blinded, so only the quality of the signal is shown.")
    match result.kind:
        case "grasps" | "cued walks" | "cursor" | "n-back":
            return _against_chance(result)
        case "feedback":
            return _trained_value(result)
        case "calibration":
            return _calibration(result) if result.meta.protocol.decoder else _cued_task(result)
        case "span":
            return _spans(result)
        case "free walks":
            return _(
                "Self-paced walking has no cues, so the session cannot show whether the walks "
                "followed the participant's intent."
            )
    return _("This protocol only records the EEG, so the result is the quality of its signal.")


def outcome_facts(result: SessionResult) -> list[Fact]:
    """What the participant and the device did."""
    measures, facts = result.measures, []
    for kind in ("imagery", "cursor", "target", result.control):
        if kind and (share := result.share(kind)):
            facts.append(share_fact(RESPONSES[kind], share))
    if "movements_asked" in measures:
        name = _("Exoskeleton walks") if "walks" in measures else _("Orthosis movements")
        made, asked = (int(measures[key]) for key in ("movements_made", "movements_asked"))
        facts.append(Fact(name, _("{n} of {all}", n=made, all=asked)))
    elif "walks" in measures:
        facts.append(Fact(_("Walks asked for"), str(int(measures["walks"]))))
    if "walked_s" in measures:
        facts.append(Fact(_("Time walked"), clock(measures["walked_s"])))
    if "feedback_change_percent" in measures:
        change = _("{value:+.0f}%", value=measures["feedback_change_percent"])
        facts.append(Fact(_("Change from the opening rest"), change))
    if measures.get("clean_feedback_s"):
        facts.append(
            time_fact(_("Time rewarded"), measures["rewarded_s"], measures["clean_feedback_s"])
        )
    if "d_prime" in measures:
        facts.append(Fact("d′", decimal(measures["d_prime"], ".2f")))
    if "reaction_time_s" in measures:
        facts.append(Fact(_("Reaction time"), f"{decimal(measures['reaction_time_s'], '.2f')} s"))
    spans = {"forward_span": _("Forward span"), "backward_span": _("Backward span")}
    facts += [Fact(name, str(int(measures[k]))) for k, name in spans.items() if k in measures]
    return facts


def signal_facts(result: SessionResult) -> list[Fact]:
    """How much of the session had a signal that could be used."""
    measures, facts = result.measures, []
    if measures.get("trials"):
        usable = Share(int(measures["usable_trials"]), int(measures["trials"]))
        if usable.part < usable.whole or result.kind == "calibration":
            facts.append(share_fact(_USABLE, usable))
    if measures.get("judged_s"):
        facts.append(time_fact(_("Clean signal"), measures["clean_s"], measures["judged_s"]))
    if measures.get("lost_s", 0) >= _NOTABLE_LOSS_S:
        facts.append(Fact(_LOST, clock(round(measures["lost_s"]))))
    return facts


def warnings(result: SessionResult) -> list[str]:
    """What must be known, besides how the session ended, before its figures are trusted."""
    found, planned, lost_s = [], result.planned, result.measures.get("lost_s", 0)
    if result.interrupted and planned and not result.hidden and result.trials:
        found.append(
            _(
                "The session was interrupted after {n} of its {all} trials.",
                n=result.completed_trials,
                all=planned[0] * planned[1],
            )
        )
    elif result.interrupted:
        found.append(_("The figures cover only the time before the interruption."))
    if lost_s >= _NOTABLE_LOSS_S:
        found.append(_("No signal arrived for {time} (min:s).", time=clock(round(lost_s))))
    if result.meta.model and result.meta.model.get("beats_chance") is False:
        found.append(_("The model did not beat chance in its calibration."))
    return found


def marks(result: SessionResult) -> list[str]:
    """The `warnings` and the `meaning` in a few words, for a table."""
    found = [_("interrupted session")] if result.interrupted else []
    if result.too_few_trials:
        found.append(_("too few trials to tell from chance"))
    elif result.could_be_chance:
        found.append(_("could be chance"))
    return found


def in_one_line(result: SessionResult) -> str:
    """The `marks` and the figures, for a list of sessions."""
    opening = [capital(mark) for mark in marks(result)]
    facts = [*outcome_facts(result), *signal_facts(result)]
    if result.hidden:
        # Lists of several people's sessions can be compared. See `session_measures.LENGTHS`.
        opening.append(_("Hidden until unblinding"))
        facts = [fact for fact in facts if fact.name == _LOST]
    elif result.kind != "calibration":
        facts = [fact for fact in facts if fact.name != _USABLE]
    return joined([*opening, *(fact.in_words for fact in facts)], ". ")


def _against_chance(result: SessionResult) -> str:
    if "chance_p" not in result.measures:
        if result.kind == "n-back":
            return _("No trial was answered, so there are no scores.")
        return _("No attempt was completed, so the session has no result.")
    if result.too_few_trials:
        return _("The session has too few usable trials to tell its result from chance.")
    p = p_text(result.measures["chance_p"]).replace(" ", "\N{NO-BREAK SPACE}")
    if not result.could_be_chance:
        return _(_BETTER_THAN_CHANCE[result.control or result.kind], p=p)
    if result.kind in ("n-back", "cursor"):
        return _("Guessing could give this result ({p}).", p=p)
    return _(
        "Chance could give this result: detections were not clearly more frequent in the attempts "
        "than without them ({p}).",
        p=p,
    )


def _trained_value(result: SessionResult) -> str:
    change = result.measures.get("feedback_change_percent")
    if change is None:
        return _("The session has no clean feedback to compare with its opening rest.")
    if round(change) == 0:
        return _("The trained value was the same during feedback as in the opening rest.")
    aim_is_up = next(iter(result.meta.signals.values())).direction == "up"
    return _(_TRAINED_VALUE[change > 0, (change > 0) == aim_is_up], change=abs(change))


def _calibration(result: SessionResult) -> str:
    if not result.measures.get("trials"):
        return _("No trial was completed, so there is nothing to train a model on.")
    return plural(
        int(result.measures["usable_trials"]),
        "The calibration recorded {count} trial with usable signal; only a model that is "
        "trained on the calibration can say whether imagery is detected.",
        "The calibration recorded {count} trials with usable signal; only a model that is "
        "trained on the calibration can say whether imagery is detected.",
    )


def _cued_task(result: SessionResult) -> str:
    if not result.measures.get("trials"):
        return _("No trial was completed.")
    return plural(
        int(result.measures["usable_trials"]),
        "The session recorded {count} trial with usable signal, and gave no feedback.",
        "The session recorded {count} trials with usable signal, and gave no feedback.",
    )


def _spans(result: SessionResult) -> str:
    if not result.trials:
        return _("No trial was answered, so there are no scores.")
    return _(
        "The participant repeated {n} of {all} sequences correctly, and the span is the length of "
        "the longest of them.",
        n=sum(trial.responded for trial in result.trials),
        all=len(result.trials),
    )


def _percent(value: float) -> str:
    """Rounding must not turn nearly all into all."""
    return _("{value:.0f}%", value=min(value, 99) if value < 100 - 1e-9 else 100)
