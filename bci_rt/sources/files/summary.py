"""What ``bci-rt info`` says about a recording."""

from collections import Counter
from typing import Any

from bci_rt.core.messages import _
from bci_rt.core.recording import ColumnKind, Recording
from bci_rt.core.remedies import Option


def summarise(recording: Recording) -> dict[str, Any]:
    """The facts, ready for JSON. A column with no name is listed by its number, as "#3"."""

    def names(kind: ColumnKind) -> list[str]:
        numbered = enumerate(recording.columns, start=1)
        return [column.label or f"#{number}" for number, column in numbered if column.kind == kind]

    named = all(recording.labels())
    notes = list(recording.notes)
    if not named:
        notes.append(
            _(
                "To use the channels shown as #1, #2..., name the columns with {labels}.",
                labels=Option("labels"),
            )
        )
    return {
        "rate": recording.rate_hz,
        "channels": names("eeg"),
        "samples": recording.n_samples,
        "events": dict(sorted(Counter(event.name for event in recording.events).items())),
        "seconds": recording.duration_s,
        "named": named,
        "eog": names("eog"),
        "other": names("other"),
        "gaps": [gap / recording.rate_hz for gap in recording.gaps],
        "notes": notes,
    }


def fact_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """The same facts for people, without the events and notes."""
    gaps = [f"{time_s:.2f} s" for time_s in summary["gaps"]]
    return [
        (_("Rate"), f"{summary['rate']:g} Hz"),
        (
            _("Length"),
            _(
                "{seconds:.1f} s ({samples} samples)",
                seconds=summary["seconds"],
                samples=summary["samples"],
            ),
        ),
        ("EEG", _counted(summary["channels"])),
        ("EOG", _counted(summary["eog"])),
        (_("Not used"), _counted(summary["other"])),
        (_("Gaps"), _counted(gaps, most=10)),
    ]


def _counted(items: list[str], most: int | None = None) -> str:
    shown = ", ".join(items[:most]) + (", ..." if items[:most] != items else "")
    return f"{len(items)}: {shown}" if items else _("none")
