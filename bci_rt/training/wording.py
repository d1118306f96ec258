"""A model's or an evaluation's figures in words, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any


def figure_lines(figures: Mapping[str, Any]) -> dict[str, str]:
    """Names and values from `Model.summary` or from `evaluate`."""
    trials = figures["trials"]
    lines = {
        "Decoder": figures["decoder"],
        "Trials": f"{trials['rest']} of rest, {trials['imagery']} of imagery",
        "AUC": f"{figures['auc']:.3f} (chance is 0.5)",
        "Balanced accuracy": f"{100 * figures['balanced_accuracy']:.1f}% of windows",
        "Correct": f"{figures['percent_correct']:.1f}% of trials",
        "False starts": f"{figures['false_starts_per_minute']:.2f} a minute",
        "Beats chance": _verdict(figures),
    }
    attention = figures["attention"] or {}
    if "balanced_accuracy" in attention:
        accuracy = 100 * attention["balanced_accuracy"]
        lines["Attention accuracy"] = f"{accuracy:.1f}% of epochs (chance is 33.3%)"
        lines["Attention beats chance"] = _verdict(attention)
    if means := attention.get("index"):
        lines["Attention index"] = ", ".join(f"{x:.2f} in {name}" for name, x in means.items())
    return lines


def confusion_rows(counts: Mapping[str, Mapping[str, int]], unit: str) -> list[list[Any]]:
    """A confusion table with its header as the first row."""
    header = [unit, *(f"taken for {name}" for name in counts)]
    return [header, *([name, *row.values()] for name, row in counts.items())]


def _verdict(figures: Mapping[str, Any]) -> str:
    return f"{'yes' if figures['beats_chance'] else 'no'} (p = {figures['p_value']:.3f})"
