"""Training a decoder, keeping it and writing its report; and scoring one on other recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bci_rt.core.messages import _
from bci_rt.core.recording import Recording, SourceOptions
from bci_rt.core.writing import write_atomically
from bci_rt.decoding import archive
from bci_rt.decoding.model import Model, load_model, save_model
from bci_rt.jobs import Printed, Progress, Result, unwatched
from bci_rt.jobs.files import assumed, each_recording, open_inputs, with_whole_names
from bci_rt.jobs.options.decoders import EvaluateOptions, TrainOptions
from bci_rt.protocol.load import load_protocol
from bci_rt.protocol.schema import Protocol
from bci_rt.runtime.source_name import unnamed_inputs, without_file_names
from bci_rt.storage.meta import read_meta
from bci_rt.storage.model_files import MODELS
from bci_rt.storage.unnamed import is_unnamed, under_stored_name
from bci_rt.studies.models import keep_model
from bci_rt.studies.participants import check_code
from bci_rt.studies.study import open_study
from bci_rt.training import evaluation
from bci_rt.training import train as training
from bci_rt.training.wording import confusion_rows, figure_lines

#: In place of the advice that is worded for a calibration which is still running.
_ADVICE_AFTERWARDS = {
    "enough": _("The recordings have enough trials."),
    "more": _("More trials should help: record another run, and train on all the runs."),
}


@dataclass(frozen=True)
class InStudy:
    """The model becomes this participant's current one."""

    study: Path
    code: str


@dataclass(frozen=True)
class Trained:
    model: Model
    path: Path
    report: Path
    notes: list[str]

    def result(self) -> Result:
        whose = self.model.identity
        known = whose.participant or whose.limb or whose.simulated
        identity = [_("Model: {identity}.", identity=whose.in_words())] if known else []
        where = _(
            'The model is "{out}". See what it has learnt in "{report}".',
            out=self.path,
            report=self.report,
        )
        return _scores(self.model.summary(), self.notes, [*identity, where])


def train(options: TrainOptions, progress: Progress = unwatched) -> Result:
    return options.fill(
        train_model,
        protocol=load_protocol(options.protocol, options.settings),
        source=options.source,
        report=Path(f"{options.out}.report.html"),
        progress=progress,
    ).result()


def evaluate(options: EvaluateOptions, progress: Progress = unwatched) -> Result:
    model = load_model(options.model)
    recordings = open_inputs(options.inputs, options.source)
    events = with_whole_names(options.events, recordings)
    # With the names that they have today, a test on the model's own calibration is noticed.
    today = {v: k for k, v in _stored_names(recordings, _as_stored(options.inputs)).items()}
    named = tuple(today.get(name, name) for name in model.recordings)
    model = model.model_copy(update={"recordings": named})
    figures = evaluation.evaluate(model, recordings, events, progress=progress)
    return _scores(figures, assumed(recordings, figures["notes"]))


def train_model(
    inputs: Sequence[Path],
    out: Path | InStudy,
    progress: Progress = unwatched,
    *,
    protocol: Protocol | None = None,
    events: Mapping[str, Sequence[str]] | None = None,
    decoder: str | None = None,
    source: SourceOptions | None = None,
    participant: str | None = None,
    report: Path | None = None,
) -> Trained:
    """Train a model, and write it and its report.

    Without ``protocol``, the first input is a session and gives its own. Without ``report``, the
    report has the model's path with ".html" for its suffix.
    """
    source, code = (
        source or SourceOptions(),
        None if participant is None else check_code(participant),
    )
    if isinstance(out, Path):
        archive.check_destination(out)
    recordings = open_inputs(inputs, source)
    model = training.train(
        protocol or read_meta(inputs[0]).protocol,
        recordings,
        with_whole_names(events or {}, recordings),
        decoder=decoder,
        progress=progress,
        participant=code,
    )
    folder = out.parent if isinstance(out, Path) else out.study / MODELS / out.code
    notes, stored = assumed(recordings, model.notes), _as_stored(inputs)
    model = without_file_names(model, _stored_names(recordings, stored))
    model = model.model_copy(update={"inputs": unnamed_inputs(folder, stored, source)})

    from bci_rt.reports.model import model_report

    # Drawing is slow, so it comes first. A kill then never leaves a model beside another's report.
    html = model_report(model)
    if isinstance(out, InStudy):
        origin = f"trained on {', '.join(model.recordings)}"
        out = keep_model(open_study(out.study), out.code, model, origin)
    else:
        (report or out.with_suffix(".html")).unlink(missing_ok=True)
        if kept := save_model(model, out):
            notes.append(_('The earlier model is now "{kept}".', kept=kept))
    write_atomically(report := report or out.with_suffix(".html"), html)
    return Trained(model, out, report, notes)


def _as_stored(inputs: Sequence[Path]) -> list[Path]:
    return [under_stored_name(path.resolve()) for path in each_recording(inputs)]


def _stored_names(recordings: Sequence[Recording], stored: Sequence[Path]) -> dict[str, str]:
    """What a model calls each of the recordings that are not sessions."""
    pairs = zip(recordings, stored, strict=True)
    return {recording.name: path.name for recording, path in pairs if is_unnamed(path.name)}


def _scores(figures: dict[str, Any], notes: Sequence[str], saved: Sequence[str] = ()) -> Result:
    header, *rows = confusion_rows(figures["trial_confusion"], _("Trials"))
    lines = figure_lines(figures)
    if advice := _ADVICE_AFTERWARDS.get(figures.get("sufficiency") or ""):
        lines[_("More trials")] = advice
    printed: list[Printed] = [lines, (header, rows)]
    return Result(
        printed=printed, record=figures, warnings=figures["warnings"], notes=notes, saved=saved
    )
