"""Scoring a model on other recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from bci_rt.core.recording import SourceOptions
from bci_rt.decoding.model import load_model
from bci_rt.jobs import Progress, unwatched
from bci_rt.jobs.files import assumed, open_inputs, with_whole_names
from bci_rt.training import evaluation


@dataclass(frozen=True)
class EvaluateOptions:
    model: Path
    inputs: Sequence[Path]
    #: By default, the event names that the model was trained on.
    events: Mapping[str, Sequence[str]] = field(default_factory=dict)
    source: SourceOptions = field(default_factory=SourceOptions)


class Evaluated(NamedTuple):
    figures: dict[str, Any]
    notes: list[str]


def evaluate(options: EvaluateOptions, progress: Progress = unwatched) -> Evaluated:
    model = load_model(options.model)
    recordings = open_inputs(options.inputs, options.source)
    figures = evaluation.evaluate(
        model, recordings, with_whole_names(options.events, recordings), progress=progress
    )
    return Evaluated(figures, assumed(recordings, figures["notes"]))
