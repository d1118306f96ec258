"""The options of training and scoring decoders."""

from pathlib import Path
from typing import Annotated

from bci_rt.core.messages import _
from bci_rt.jobs.options.base import PrintsJson, Widget, option
from bci_rt.jobs.options.eeg import Cleaning
from bci_rt.jobs.options.shared import Inputs, ModelFile, Out, Source
from bci_rt.jobs.options.values import Events, Names, NewModel, Overrides, Text


def _events() -> Events:
    return option(
        "Events",
        "The events of each class. By default, those that a session or the model names.",
        (),
        choices={
            "rest": _("Rest"),
            "imagery": _("Imagery"),
            "catch": _("Catch trial"),
            "count": _("Counting backwards"),
            "other_hand": _("The other hand"),
            "left": _("Left hand"),
            "right": _("Right hand"),
            "feet": _("Feet"),
        },
        flag="event",
    )


def _overrides() -> Overrides:
    return option(
        "Changes to the protocol",
        "Such as `exclude=F3` to leave F3 out.",
        (),
        flag="set",
        rare=True,
    )


class TrainOptions(Source, PrintsJson):
    protocol: Text = option(
        "Protocol",
        "Or give the path of a TOML file.",
        ...,
        choices={
            "hand": _("Virtual hand"),
            "orthosis": _("Orthosis"),
            "gait": _("Gait"),
            "cursor": _("Cursor"),
        },
        metavar="PROTOCOL",
        positional=True,
    )
    inputs: Inputs
    events: Events = _events()
    participant: Text | None = option(
        "Participant", "The person's code, such as P01; never a name.", metavar="CODE"
    )
    out: NewModel = option("Model file", "The model file to write.", ...)
    decoder: Text | None = option(
        "Decoder",
        "ensemble (the default), csp, fbcsp, tangent, erd, or one that your lab has installed.",
        rare=True,
    )
    settings: Overrides = _overrides()


class RetrainOptions(PrintsJson):
    model: ModelFile
    without: Names = option("Failed electrodes", "The electrodes to leave out, such as C3,Cz.", ...)
    inputs: Annotated[list[Path], Widget("file", "INPUT...", list[Path])] = option(
        "Calibration", "The calibration, if it has been moved.", (), positional=True
    )
    out: NewModel | None = option(
        "New model file", "By default, where the app and a study look for it."
    )


class EvaluateOptions(Source, PrintsJson):
    model: ModelFile
    inputs: Inputs
    events: Events = _events()


class ElectrodeOptions(Cleaning):
    # The attention decoder has its own channels, filters and reference.
    not_offered = (
        "channels", "reference", "mains_hz", "no_filter", "reject", "limit_uv", "regions",
        "freesurfer",
    )  # fmt: skip
    inputs: Inputs
    events: Events = _events()
    out: Out
    protocol: Text = option(
        "Protocol",
        "The protocol that gives the channels and the attention decoder's settings.",
        "gait",
        rare=True,
    )
    settings: Overrides = _overrides()
