"""The functions that docs/api.md promises, where they are more than a name for an inner one."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bci_rt.core.errors import Fault, InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Recording, SourceOptions
from bci_rt.core.settings import validate
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.storage.inputs import open_input
from bci_rt.storage.session import Session, open_session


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


def _as_tuple(labels: Sequence[str] | None) -> tuple[str, ...] | None:
    if labels is None:
        return None
    return tuple(labels.split(",") if isinstance(labels, str) else labels)
