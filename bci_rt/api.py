"""The functions that docs/api.md promises, where they are more than a name for an inner one."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bci_rt.core.errors import Fault, InputError
from bci_rt.core.messages import _, show
from bci_rt.core.recording import Recording, SourceOptions
from bci_rt.core.settings import validate
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.storage.inputs import open_input
from bci_rt.storage.session import Session, open_session

if TYPE_CHECKING:
    from pandas import DataFrame

_Paths = str | Path | Iterable[str | Path]
_Events = Mapping[str, str | Sequence[str]]


def open_recording(
    path: str | Path,
    *,
    labels: Sequence[str] | None = None,
    unit: str | None = None,
    rate_hz: float | None = None,
    xdf_stream: str | None = None,
    reference_channel: str | None = None,
) -> Recording:
    """Open a session folder or a recording in any format that bci-rt reads."""
    options = SourceOptions(_as_tuple(labels), unit, rate_hz, xdf_stream, reference_channel)
    return open_input(path, options)


def run(
    protocol: str | Path,
    out: str | Path,
    *,
    file: str | Path | None = None,
    stream: str | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int | None = None,
    model: str | Path | None = None,
    publish: str = "bci-rt",
    labels: Sequence[str] | None = None,
    unit: str | None = None,
    rate_hz: float | None = None,
    xdf_stream: str | None = None,
    reference_channel: str | None = None,
) -> Session:
    """Run a headless session to its end, and open it. It drives no device."""
    from bci_rt.jobs.report import ReportOptions, report

    fields = {
        "protocol": load_protocol(protocol, settings),
        "out": out,
        "file": file,
        "stream": stream,
        "options": SourceOptions(_as_tuple(labels), unit, rate_hz, xdf_stream, reference_channel),
        "realtime": file is None,
        "seed": seed,
        "model": model,
        "publish": publish,
    }
    ended = run_session(validate(SessionRequest, fields, _("Cannot run")))
    if ended.exit_status:
        raise (InputError if ended.how == "bad-input" else Fault)(ended.message)
    report(ReportOptions(Path(out)))
    return open_session(out)


def analyze(
    kind: str, inputs: "_Paths | DataFrame", out: str | Path | None = None, **flags: Any
) -> "DataFrame":
    """Run ``bci-rt analyze KIND`` with these flags, and give its results.csv."""
    from bci_rt.cli.calling import call_analysis

    is_table = hasattr(inputs, "to_csv")
    return call_analysis(kind, inputs if is_table else _as_paths(inputs), out, flags)


def train(
    protocol: str | Path,
    inputs: _Paths,
    out: str | Path,
    *,
    events: _Events | None = None,
    settings: Mapping[str, Any] | None = None,
    decoder: str | None = None,
    participant: str | None = None,
    labels: Sequence[str] | None = None,
    unit: str | None = None,
    rate_hz: float | None = None,
    xdf_stream: str | None = None,
    reference_channel: str | None = None,
) -> "DataFrame":
    """Train a decoder and write it, with its report. Gives its cross-validated figures."""
    from bci_rt.jobs import train as job

    source = SourceOptions(_as_tuple(labels), unit, rate_hz, xdf_stream, reference_channel)
    options = job.TrainOptions(
        _as_paths(inputs),
        Path(out),
        load_protocol(protocol, settings),
        _as_classes(events),
        decoder,
        source,
        participant,
        report=Path(f"{out}.report.html"),
    )
    done = job.train(options)
    return _one_row(done.model.summary(), done.notes)


def evaluate(
    model: str | Path,
    inputs: _Paths,
    *,
    events: _Events | None = None,
    labels: Sequence[str] | None = None,
    unit: str | None = None,
    rate_hz: float | None = None,
    xdf_stream: str | None = None,
    reference_channel: str | None = None,
) -> "DataFrame":
    """Score a model on other recordings, causally."""
    from bci_rt.jobs import evaluate as job

    source = SourceOptions(_as_tuple(labels), unit, rate_hz, xdf_stream, reference_channel)
    options = job.EvaluateOptions(Path(model), _as_paths(inputs), _as_classes(events), source)
    return _one_row(*job.evaluate(options))


def _one_row(figures: Mapping[str, Any], notes: Sequence[str]) -> "DataFrame":
    from pandas import DataFrame

    for warning in figures["warnings"]:
        warnings.warn(show(warning), stacklevel=3)
    return DataFrame([{**figures, "notes": list(notes)}])


def _as_paths(inputs: _Paths) -> list[Path]:
    paths = [Path(path) for path in ([inputs] if isinstance(inputs, str | Path) else inputs)]
    if not paths:
        raise InputError(_("There is no recording to work on."), _("Give at least one."))
    return paths


def _as_classes(events: _Events | None) -> dict[str, tuple[str, ...]]:
    return {name: _as_tuple(names) or () for name, names in (events or {}).items()}


def _as_tuple(labels: Sequence[str] | None) -> tuple[str, ...] | None:
    if labels is None:
        return None
    return tuple(labels.split(",") if isinstance(labels, str) else labels)
