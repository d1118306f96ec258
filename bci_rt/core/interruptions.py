"""Trials that a pause cut short. They are shown again, and the first attempt counts for nothing."""

from collections.abc import Sequence

from bci_rt.core.recording import Event

#: The event that spans such an attempt, with its block and trial.
INTERRUPTED = "interrupted"
#: events.tsv rounds its times to a microsecond.
SLACK_S = 1e-5


def interruptions(events: Sequence[Event]) -> list[Event]:
    """The spans of the interrupted attempts."""
    return [e for e in events if e.name == INTERRUPTED and "origin" not in e.fields]


def without_interrupted(events: Sequence[Event]) -> list[Event]:
    """``events`` without the phases, cues, decisions and answers of interrupted attempts.

    What belongs to no trial stays, such as a note or a movement of the device.
    """
    spans = interruptions(events)
    return [event for event in events if not any(_belongs(event, span) for span in spans)]


def _belongs(event: Event, span: Event) -> bool:
    same_trial = all(event.fields.get(key) == span.fields.get(key) for key in ("block", "trial"))
    if not same_trial or event.name == INTERRUPTED:
        return False
    # The next attempt may begin on the very sample at which the last one's decision fell.
    end_s = span.onset_s + span.duration_s + (-SLACK_S if event.duration_s else SLACK_S)
    return span.onset_s - SLACK_S <= event.onset_s <= end_s
