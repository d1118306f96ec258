"""The options of measuring motor evoked potentials."""

from typing import Annotated, Literal

from bci_rt.core.messages import _
from bci_rt.jobs.options.base import Options, PrintsJson, Widget, argument, option
from bci_rt.jobs.options.shared import Out, Source
from bci_rt.jobs.options.values import Events, Folder, Recordings, Text


class Sweeps(Options):
    section = _("Sweeps in CSV, MAT or NPY")
    stimulus_s: float | None = option("Time of the pulse", "Counted from the start of a sweep.")
    variable: Text | None = option("MAT variable", "Which matrix of a MAT file.")
    sweeps: Literal["rows", "columns"] | None = option(
        "Layout of the sweeps",
        "By default, the layout is found from the file.",
        choices={"rows": _("One in each row"), "columns": _("One in each column")},
    )


class Continuous(Options):
    section = _("Continuous EMG")
    events: Annotated[Events, Widget("event", "NAME", list[str])] = option(
        "Pulse events", "The events that mark the pulses.", (), flag="event"
    )
    channel: Text | None = option("EMG channel", "The muscle: a name or a number.")


class Entry(Options):
    section = _("Saving to a study")
    study: Folder | None = option("Study", "Enter the means in this study.")
    participant: Text | None = option("Participant", "The participant's code.", metavar="CODE")
    visit: Literal["pre", "mid", "post"] | None = option(
        "Visit",
        "The assessment.",
        choices={
            "pre": _("Before therapy"),
            "mid": _("Midway through therapy"),
            "post": _("After therapy"),
        },
    )
    hemisphere: Literal["affected", "unaffected"] | None = option(
        "Hemisphere",
        "The hemisphere that was stimulated.",
        choices={"affected": _("Affected"), "unaffected": _("Unaffected")},
    )


class MepOptions(Sweeps, Continuous, Entry, Source, PrintsJson):
    not_offered = ("reference_channel",)
    inputs: Recordings = argument("Recordings", "EMG recordings, with one muscle in each file.")
    search_ms: Annotated[Text, Widget("span", "A,B")] = option(
        "Search window", "Where to look, in ms after the pulse.", "5,50"
    )
    threshold_uv: float = option("Response threshold", "A response is over this many µV.", 50.0)
    keep: int = option("Responses to average", "How many responses to average.", 20)
    mains_hz: float | None = option(
        "Mains frequency", "50, 60, or 0 for none. By default, it is found from the signal."
    )
    out: Out
