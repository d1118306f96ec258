"""Training a decoder, keeping it and writing its report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bci_rt.core.messages import _
from bci_rt.core.recording import SourceOptions
from bci_rt.decoding import archive
from bci_rt.decoding.model import Inputs, Model, save_model
from bci_rt.jobs import Progress, unwatched
from bci_rt.jobs.files import assumed, open_inputs, with_whole_names
from bci_rt.protocol.schema import Protocol
from bci_rt.storage.meta import read_meta
from bci_rt.studies.models import MODELS, keep_model
from bci_rt.studies.participants import check_code
from bci_rt.studies.study import open_study
from bci_rt.training import train as training


@dataclass(frozen=True)
class InStudy:
    """The model becomes this participant's current one."""

    study: Path
    code: str


@dataclass(frozen=True)
class TrainOptions:
    inputs: Sequence[Path]
    out: Path | InStudy
    #: By default, that of the first input, which is then a session.
    protocol: Protocol | None = None
    events: Mapping[str, Sequence[str]] = field(default_factory=dict)
    decoder: str | None = None
    source: SourceOptions = field(default_factory=SourceOptions)
    participant: str | None = None
    #: By default, the model's path with ".html" for its suffix.
    report: Path | None = None


@dataclass(frozen=True)
class Trained:
    model: Model
    path: Path
    report: Path
    notes: list[str]


def train(options: TrainOptions, progress: Progress = unwatched) -> Trained:
    out = options.out
    code = None if options.participant is None else check_code(options.participant)
    if isinstance(out, Path):
        archive.check_destination(out)
    recordings = open_inputs(options.inputs, options.source)
    model = training.train(
        options.protocol or read_meta(options.inputs[0]).protocol,
        recordings,
        with_whole_names(options.events, recordings),
        decoder=options.decoder,
        progress=progress,
        participant=code,
    )
    folder = out.parent if isinstance(out, Path) else out.study / MODELS / out.code
    inputs = Inputs.seen_from(folder, options.inputs, options.source)
    model = model.model_copy(update={"inputs": inputs})
    notes = assumed(recordings, model.notes)
    if isinstance(out, InStudy):
        origin = f"trained on {', '.join(model.recordings)}"
        out = keep_model(open_study(out.study), out.code, model, origin)
    elif kept := save_model(model, out):
        notes.append(_('The earlier model is now "{kept}".', kept=kept))

    from bci_rt.reports.model import write_model_report

    write_model_report(model, report := options.report or out.with_suffix(".html"))
    return Trained(model, out, report, notes)
