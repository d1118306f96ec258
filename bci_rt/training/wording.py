"""A model's or an evaluation's figures in words, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

from bci_rt.core.messages import _, decimal, joined
from bci_rt.core.terms import term
from bci_rt.training.sufficiency import ADVICE


def figure_lines(figures: Mapping[str, Any]) -> dict[str, str]:
    """Names and values from `Model.summary` or from `evaluate`."""
    trials = figures["trials"]
    counts = (_("{count} of {name}", count=n, name=term(name)) for name, n in trials.items())
    areas = (
        _("{auc:.3f} against {name}", auc=area, name=term(name))
        for name, area in sorted(figures["auc_against"].items())
    )
    pairs = (
        _(
            "{auc:.3f} for {first} against {second}",
            auc=area,
            first=term(first),
            second=term(second),
        )
        for name, area in figures.get("auc_pairs", {}).items()
        for first, second in [name.split("/")]
    )
    false_starts = figures["false_starts_per_minute"]
    only = decimal(figures["auc"], ".3f")
    lines = {
        _("Decoder"): figures["decoder"],
        _("Trials"): joined(counts, ", "),
        "AUC": _("{areas} (chance is 0.5)", areas=joined([*areas, *pairs], ", ") or only),
        _("In the sensorimotor rhythms"): rhythm_share(figures),
        _("Taken for imagery"): triggered_in_words(figures),
        _("Balanced accuracy"): _(
            "{balanced_accuracy:.1f}% of windows",
            balanced_accuracy=100 * figures["balanced_accuracy"],
        ),
        _("Correct"): _(
            "{percent_correct:.1f}% of trials", percent_correct=figures["percent_correct"]
        ),
        _("False activations"): ""
        if false_starts is None
        else _("{false_starts_per_minute:.2f} a minute", false_starts_per_minute=false_starts),
        _("Beats chance"): _verdict(figures),
    }
    if verdict := figures.get("sufficiency"):
        lines[_("More trials")] = ADVICE[verdict]
    attention = figures["attention"] or {}
    if "balanced_accuracy" in attention:
        accuracy = 100 * attention["balanced_accuracy"]
        lines[_("Attention accuracy")] = _(
            "{accuracy:.1f}% of epochs (chance is 33.3%)", accuracy=accuracy
        )
        lines[_("Attention beats chance")] = _verdict(attention)
    if means := attention.get("index"):
        lines[_("Attention index")] = joined(
            (_("{x:.2f} in {name}", x=x, name=term(name)) for name, x in means.items()), ", "
        )
    return {name: value for name, value in lines.items() if value}


def rhythm_share(figures: Mapping[str, Any]) -> str:
    """How much of the separation falls in the rhythms give by themselves; "" if that is unknown."""
    if (area := figures.get("rhythm_auc")) is None:
        return ""
    if not figures["beats_chance"]:
        return _("Falls in the rhythms alone give an AUC of {auc:.2f}", auc=area)
    return _(
        "Falls in the rhythms alone give an AUC of {auc:.2f}, which is {percent:.0f}% of the "
        "separation",
        auc=area,
        percent=100 * min(max((area - 0.5) / (figures["auc"] - 0.5), 0), 1),
    )


def triggered_in_words(figures: Mapping[str, Any]) -> str:
    """The share of each class's periods that were taken for imagery; "" for a version 1 model."""
    shares = figures.get("triggered_percent", {}).items()
    parts = (_("{percent:.0f}% of {name}", percent=x, name=term(name)) for name, x in shares)
    return joined(parts, ", ")


def confusion_rows(counts: Mapping[str, Mapping[str, int]], unit: str) -> list[list[Any]]:
    """A confusion table with its header as the first row."""
    decided = next(iter(counts.values()))
    header = [unit, *(_("taken for {name}", name=term(name)) for name in decided)]
    return [header, *([term(name), *row.values()] for name, row in counts.items())]


def _verdict(figures: Mapping[str, Any]) -> str:
    return _(
        "{verdict} (p = {p:.3f})",
        verdict=_("yes") if figures["beats_chance"] else _("no"),
        p=figures["p_value"],
    )
