"""What a model's figures mean for the therapist: whether to go on, and what to change if not."""

from typing import Any, NamedTuple

from bci_rt.ui.language import tr
from bci_rt.ui.theme import Tone

#: Under this share of periods decided correctly, a model that beats chance is still called weak.
USABLE_PERCENT = 70


class ModelVerdict(NamedTuple):
    text: str
    tone: Tone
    #: What to change in the next calibration. Only a calibration that failed has any.
    advice: tuple[str, ...] = ()


def verdict_on(summary: dict[str, Any]) -> ModelVerdict:
    """``summary`` is `Model.summary`."""
    attention, habit = summary["attention"], summary.get("habit")
    if habit:
        text = (
            tr("The calibration failed: the participant moved their eyes while imagining.")
            if habit == "gaze"
            else tr("The calibration failed: the participant tensed or moved while imagining.")
        )
        advice = (
            tr("Ask for a relaxed jaw, neck and arms, and for eyes that rest on the screen."),
            tr("Support the head and the arms, and practise imagining without any effort."),
        )
        return ModelVerdict(text, "bad", advice)
    if not summary["beats_chance"]:
        text = tr("The calibration failed: the model is no better than chance.")
        return ModelVerdict(text, "bad", _advice_at_chance(summary))
    if attention and not attention["beats_chance"]:
        text = tr("The calibration failed: the model detects imagery, but not attention.")
        advice = (
            tr("Check that the participant can do the counting. If not, choose an easier task."),
            tr("Check the signal, and add gel to the electrodes that it names."),
        )
        return ModelVerdict(text, "bad", advice)
    if summary.get("simulated"):
        return ModelVerdict(tr("For practice only: it was trained on the simulator."), "warn")
    correct = summary["percent_correct"]
    if summary.get("against") == "catch":
        # Most periods are without imagery, so never triggering would look right.
        shares = summary["triggered_percent"]
        correct = (shares["imagery"] + 100 - shares["catch"]) / 2
    if correct < USABLE_PERCENT:
        text = tr("Usable but weak: expect many mistakes. Another calibration may help.")
        return ModelVerdict(text, "warn")
    return ModelVerdict(tr("Good enough for therapy."), "good")


def findings(summary: dict[str, Any]) -> str:
    """How the model did on trials that it was not trained on, with each share's count."""
    names = {
        "imagery": tr("Attempts detected"),
        "catch": tr("False activations in catch trials"),
        "rest": tr("False activations at rest"),
        "other_hand": tr("False activations by the other hand"),
        "count": tr("False activations while counting"),
    }
    lines = [tr("On trials that the model was not trained on:")]
    # A model that tells kinds of imagery apart has no false activations.
    shares = {k: summary["triggered_percent"].get(k) for k in names if k in summary["trials"]}
    for kind, percent in shares.items():
        if percent is not None:
            lines.append(_share(names[kind], percent, summary["trials"][kind]))
    if len(lines) == 1:
        trials = sum(summary["trials"].values())
        lines.append(_share(tr("Correct"), summary["percent_correct"], trials))
    return "\n".join(lines)


def as_list(advice: tuple[str, ...]) -> str:
    return "\n".join([tr("Before you repeat it:"), *(f"•  {line}" for line in advice)])


def _share(name: str, percent: float, total: int) -> str:
    count = round(percent * total / 100)
    return tr(
        "{name}: {count} of {total} ({percent:.0f}%)",
        name=name,
        count=count,
        total=total,
        percent=percent,
    )


def _advice_at_chance(summary: dict[str, Any]) -> tuple[str, ...]:
    longer = (
        tr("More trials alone will not help. If the participant is tired, try on another day.")
        if summary["sufficiency"] == "futile"
        else tr("Record more runs, with a break between them.")
    )
    return (
        tr("Check the signal, and add gel to the electrodes that it names."),
        tr("Show the movement again. Ask the participant to feel it, rather than to picture it."),
        longer,
    )
