"""The functions that docs/api.md promises, where they are more than a name for an inner one."""

import math
import sys
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bci_rt.core.errors import Fault, InputError
from bci_rt.core.messages import _, show
from bci_rt.core.recording import Recording, SourceOptions
from bci_rt.core.settings import validate
from bci_rt.jobs.options.shared import Source
from bci_rt.jobs.options.values import as_overrides
from bci_rt.jobs.registry import JOBS
from bci_rt.jobs.report import write_report
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.process.script import LiveSession
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.storage.inputs import open_input
from bci_rt.storage.session import Session, open_session

if TYPE_CHECKING:
    from pandas import DataFrame

_Paths = str | Path | Session | Iterable[str | Path | Session]
_Events = Mapping[str, str | Sequence[str]]
#: The columns of results in which an empty cell is "". In the others it is NaN.
_NAMES = (
    "recording", "participant", "visit", "condition", "channel", "source", "target", "band", "arm",
    "first", "second",
)  # fmt: skip


def open_recording(
    path: str | Path,
    *,
    labels: Sequence[str] | None = None,
    unit: str | None = None,
    rate_hz: float | None = None,
    xdf_stream: str | None = None,
    reference_channel: str | None = None,
) -> Recording:
    """Open a session folder, or a recording in any format that bci-rt reads.

    Parameters
    ----------
    path : str or Path
        The folder or the file. docs/files.md lists the formats.
    labels : sequence of str, optional
        A name for each of the source's columns, in order. "-" skips a column.
    unit : str, optional
        "V", "mV", "uV" or the microvolts per count, if the source omits or misstates its unit.
    rate_hz : float, optional
        The sampling rate, if the source omits or misstates it.
    xdf_stream : str, optional
        The name or id of the stream to read, in an XDF file that holds several.
    reference_channel : str, optional
        The electrode that the cap is recorded against, which the source omits or sends as zeros.

    Returns
    -------
    Recording
        Its ``microvolts()`` gives the samples, of shape (n_channels, n_samples).

    Raises
    ------
    InputError
        If the recording cannot be read.
    """
    return open_input(path, _source(locals()))


def run(
    protocol: str | Path,
    out: str | Path,
    *,
    file: str | Path | None = None,
    stream: str | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int | None = None,
    model: str | Path | None = None,
    publish: str | None = None,
    markers: str | Sequence[str] = (),
    commands: str | None = None,
    record: str | Sequence[str] = (),
    triggers: str | None = None,
    labels: Sequence[str] | None = None,
    unit: str | None = None,
    rate_hz: float | None = None,
    xdf_stream: str | None = None,
    reference_channel: str | None = None,
) -> Session:
    """Run a headless session to its end, write its report, and open it. It drives no device.

    Parameters
    ----------
    protocol : str or Path
        A shipped protocol's name, such as "theta", or a TOML file.
    out : str or Path
        A new folder for the session.
    file : str or Path, optional
        A recording or a session to run on, as fast as it can be computed.
    stream : str, optional
        The name of an LSL stream to run on, in real time. Give either this or ``file``.
    settings : mapping, optional
        Values that override the protocol's, by dotted key: ``{"baseline.seconds": 20}``.
    seed : int, optional
        A random seed, which fixes the order and timing of cues.
    model : str or Path, optional
        A model from `train`, for a protocol that decodes imagery.
    publish : str, optional
        Publish the results as an LSL stream of this name, which the whole network can read.
    markers : str or sequence of str, optional
        Marker streams to record as events.
    commands : str, optional
        A marker stream that may also send "bci-rt/pause", "bci-rt/resume" and "bci-rt/stop".
    record : str or sequence of str, optional
        Further LSL streams to store as they come, such as EMG.
    triggers : str, optional
        The serial port of a trigger box. With it, a ``file`` is played at its own pace.
    labels : sequence of str, optional
        A name for each of the source's columns, in order. "-" skips a column.
    unit : str, optional
        "V", "mV", "uV" or the microvolts per count, if the source omits or misstates its unit.
    rate_hz : float, optional
        The sampling rate, if the source omits or misstates it.
    xdf_stream : str, optional
        The name or id of the stream to read, in an XDF file that holds several.
    reference_channel : str, optional
        The electrode that the cap is recorded against, which the source omits or sends as zeros.

    Returns
    -------
    Session
        The finished session, as `open_session` gives it.

    Raises
    ------
    InputError
        If the protocol, the source or the folder cannot be used.
    Fault
        If the session fails while it runs. What was recorded until then stays in ``out``.
    """
    ended = run_session(_request(locals(), realtime=file is None or triggers is not None))
    if ended.exit_status:
        raise (InputError if ended.how == "bad-input" else Fault)(ended.message)
    write_report(Path(out))
    return open_session(out)


def start(
    protocol: str | Path,
    out: str | Path,
    *,
    file: str | Path | None = None,
    stream: str | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int | None = None,
    model: str | Path | None = None,
    publish: str | None = None,
    markers: str | Sequence[str] = (),
    commands: str | None = None,
    record: str | Sequence[str] = (),
    triggers: str | None = None,
    labels: Sequence[str] | None = None,
    unit: str | None = None,
    rate_hz: float | None = None,
    xdf_stream: str | None = None,
    reference_channel: str | None = None,
) -> LiveSession:
    """Start a headless session in a process of its own, and return once its source is connected.

    Use it in a ``with`` block, at whose end the session is stopped and its report is written. It
    drives no device.

    Parameters
    ----------
    protocol : str or Path
        A shipped protocol's name, such as "theta", or a TOML file.
    out : str or Path
        A new folder for the session.
    file : str or Path, optional
        A recording or a session to run on, at its own pace.
    stream : str, optional
        The name of an LSL stream to run on, in real time. Give either this or ``file``.
    settings : mapping, optional
        Values that override the protocol's, by dotted key: ``{"baseline.seconds": 20}``.
    seed : int, optional
        A random seed, which fixes the order and timing of cues.
    model : str or Path, optional
        A model from `train`, for a protocol that decodes imagery.
    publish : str, optional
        Publish the results as an LSL stream of this name, which the whole network can read.
    markers : str or sequence of str, optional
        Marker streams to record as events.
    commands : str, optional
        A marker stream that may also send "bci-rt/pause", "bci-rt/resume" and "bci-rt/stop".
    record : str or sequence of str, optional
        Further LSL streams to store as they come, such as EMG.
    triggers : str, optional
        The serial port of a trigger box.
    labels : sequence of str, optional
        A name for each of the source's columns, in order. "-" skips a column.
    unit : str, optional
        "V", "mV", "uV" or the microvolts per count, if the source omits or misstates its unit.
    rate_hz : float, optional
        The sampling rate, if the source omits or misstates it.
    xdf_stream : str, optional
        The name or id of the stream to read, in an XDF file that holds several.
    reference_channel : str, optional
        The electrode that the cap is recorded against, which the source omits or sends as zeros.

    Returns
    -------
    LiveSession
        Iterating over it gives every tick, with the columns of ``ticks.csv`` as attributes.

    Raises
    ------
    InputError
        If the protocol, the source or the folder cannot be used.
    Fault
        After the last tick, if the session failed. What was recorded stays in ``out``.
    """
    return LiveSession(_request(locals(), realtime=True), write_report)


def _request(arguments: Mapping[str, Any], *, realtime: bool) -> SessionRequest:
    """The session that the ``arguments`` of `run` or `start` describe."""
    as_given = ("out", "file", "stream", "seed", "model", "publish", "commands", "triggers")
    fields = {name: arguments[name] for name in as_given}
    for name in ("markers", "record"):
        streams = arguments[name] or ()
        fields[name] = (streams,) if isinstance(streams, str) else streams
    settings = as_overrides(arguments["settings"] or {})
    fields["protocol"] = load_protocol(arguments["protocol"], settings)
    fields |= {"options": _source(arguments), "realtime": realtime}
    return validate(SessionRequest, fields, _("Cannot run"))


def analyze(
    kind: str, inputs: "_Paths | DataFrame", out: str | Path | None = None, **flags: Any
) -> "DataFrame":
    """Run the analysis that ``bci-rt analyze KIND`` runs. docs/analyses.md explains each one.

    Warnings go to stderr, and nothing else is printed.

    Parameters
    ----------
    kind : {"erd", "coherence", "pli", "pdc", "features", "compare", "electrodes", "mep", "study"}
        The analysis to run.
    inputs : path, Session, iterable of those, or DataFrame
        The sessions or recordings. "compare" takes tables of results, as files or DataFrames, and
        "study" takes a study's folder.
    out : str or Path, optional
        A folder for ``results.csv``, the other tables, the figures and the report. Without it,
        nothing is kept.
    **flags
        The command's flags, which docs/commands.md lists, with ``_`` in place of ``-``. The names
        ``events``, ``bands``, ``settings`` and ``rate_hz`` work too. True sets a switch, a sequence
        stands for ``A,B`` or for a repeated flag, and a mapping stands for ``NAME=A,B``. Examples
        are ``window=(0.5, 3.5)``, ``bands=["alpha", (14, 32)]`` and ``events={"imagery": "T1"}``.
        One recording is analysed at a time, unless ``jobs`` says otherwise.

    Returns
    -------
    DataFrame
        The rows and columns of ``results.csv``. The numbers are not rounded to the file's ten
        digits.

    Raises
    ------
    InputError
        If an option is wrong, or if any input cannot be analysed. Only ``out`` then keeps the
        results of the other inputs.
    """
    if not (job := JOBS.get(f"analyze {kind}")):
        kinds = [name.split()[1] for name in JOBS if name.startswith("analyze ")]
        raise InputError(
            _('There is no analysis "{kind}".', kind=kind),
            _("Use one of {names}.", names=", ".join(kinds)),
        )
    offered = job.model.offered()
    given = {name: value for name, value in flags.items() if value is not False}
    given[next(one.name for one in offered if one.about.positional)] = inputs
    # Unlike the command, a script takes no further processors unless it asks.
    if any(one.name == "jobs" for one in offered) and given.get("jobs") is None:
        given["jobs"] = 1
    with tempfile.TemporaryDirectory() as scratch:
        result = job.run(job.model.checked(given | {"out": out or scratch}))
    for note in (*result.warnings, *result.notes, *(result.saved if out else ())):
        print(show(note), file=sys.stderr)
    if result.failure:
        raise result.failure
    assert result.table is not None
    empty = {name: {"": math.nan} for name in result.table if name not in _NAMES}
    return result.table.replace(empty)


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
    """Train a decoder, test it against chance, and write it with its report.

    Parameters
    ----------
    protocol : str or Path
        "hand", "orthosis", "gait", "cursor" or a TOML file.
    inputs : path, Session, or iterable of those
        The calibration sessions or recordings.
    out : str or Path
        The model file to write. Its report goes beside it, with ".report.html" added to its name.
    events : mapping, optional
        The event names of each class: ``{"rest": "T0", "imagery": ["T1", "T2"]}``. The classes are
        "rest" and "imagery"; for "hand" also "catch" and "other_hand", and for "gait" also "count".
        "cursor" has two or three of "left", "right" and "feet". By default, each class has the
        events of its own name.
    settings : mapping, optional
        Values that override the protocol's, by dotted key.
    decoder : str, optional
        "ensemble", "csp", "fbcsp", "tangent", "erd", or the name of a lab's own, installed decoder.
        By default the protocol's, which is "ensemble" in those that are shipped.
    participant : str, optional
        The code of the person whose model it is, such as "P01"; never a name.
    labels : sequence of str, optional
        A name for each of the source's columns, in order. "-" skips a column.
    unit : str, optional
        "V", "mV", "uV" or the microvolts per count, if the source omits or misstates its unit.
    rate_hz : float, optional
        The sampling rate, if the source omits or misstates it.
    xdf_stream : str, optional
        The name or id of the stream to read, in an XDF file that holds several.
    reference_channel : str, optional
        The electrode that the cap is recorded against, which the source omits or sends as zeros.

    Returns
    -------
    DataFrame
        One row of cross-validated figures, with the keys of ``bci-rt train --json``.

    Raises
    ------
    InputError
        If the inputs cannot be read or hold too few trials.

    Warns
    -----
    UserWarning
        For each reason to doubt the model.
    """
    return _figures("train", locals())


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
    """Score a model on other recordings, causally, as a live run would.

    Parameters
    ----------
    model : str or Path
        A model from `train`.
    inputs : path, Session, or iterable of those
        The sessions or recordings to score it on.
    events : mapping, optional
        The event names of each class. By default, those that the model was trained on.
    labels : sequence of str, optional
        A name for each of the source's columns, in order. "-" skips a column.
    unit : str, optional
        "V", "mV", "uV" or the microvolts per count, if the source omits or misstates its unit.
    rate_hz : float, optional
        The sampling rate, if the source omits or misstates it.
    xdf_stream : str, optional
        The name or id of the stream to read, in an XDF file that holds several.
    reference_channel : str, optional
        The electrode that the cap is recorded against, which the source omits or sends as zeros.

    Returns
    -------
    DataFrame
        One row, with the keys of ``bci-rt evaluate --json``.

    Raises
    ------
    InputError
        If the model does not fit the inputs.

    Warns
    -----
    UserWarning
        For each reason to doubt the scores.
    """
    return _figures("evaluate", locals())


def _figures(name: str, arguments: Mapping[str, Any]) -> "DataFrame":
    """Run a decoder's job, whose options are the calling function's ``arguments``."""
    from pandas import DataFrame

    result = JOBS[name].run(JOBS[name].model.checked(arguments))
    for warning in result.warnings:
        warnings.warn(show(warning), stacklevel=3)
    return DataFrame([{**(result.record or {}), "notes": list(result.notes)}])


def _source(arguments: Mapping[str, Any]) -> SourceOptions:
    """Those of a function's ``arguments`` that say how to read the source."""
    own = {name: arguments[name] for name in Source.model_fields}
    return Source.checked(own).source
