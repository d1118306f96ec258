"""An INPUT on the command line: a session folder or a recording."""

from dataclasses import replace
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Declared, Recording, SourceOptions
from bci_rt.core.remedies import Option
from bci_rt.sources.columns import describe_columns, resolve_reference
from bci_rt.sources.files.bids import is_bids_folder, only_recording
from bci_rt.sources.files.formats import folder_format
from bci_rt.sources.files.open import open_recording
from bci_rt.storage.marks import with_marks
from bci_rt.storage.session import is_session, open_session

_UNIT_CHECK_S = 10


def open_input(path: str | Path, options: SourceOptions | None = None) -> Recording:
    """Open a session folder or any recording that bci-rt reads, with its marks from review."""
    options = options or SourceOptions()
    path = only_recording(Path(path)) if is_bids_folder(Path(path)) else Path(path)
    return with_marks(open_as_stored(path, options).with_reference_column(), path)


def open_as_stored(path: Path, options: SourceOptions) -> Recording:
    """The same, with no marks, and no column added for a reference that was not recorded."""
    if not is_session(path) and (not path.is_dir() or folder_format(path) or is_bids_folder(path)):
        return open_recording(path, options)
    recording = open_session(path).as_stored()
    if options.rate_hz is not None and options.rate_hz != recording.rate_hz:
        raise InputError(
            _(
                'Session "{path}" ran at {rate_hz:g} Hz, and its events count on that.',
                path=path,
                rate_hz=recording.rate_hz,
            ),
            _("Leave out {rate}, or open its recording.xdf.", rate=Option("rate")),
        )
    return (
        recording
        if options.labels is None and options.unit is None and not options.reference
        else _renamed(recording, options)
    )


def _renamed(recording: Recording, options: SourceOptions) -> Recording:
    declared = [
        Declared(c.label, "misc" if c.kind == "other" else c.kind, f"{c.uv_per_count!r} uV")
        for c in recording.columns
    ]
    sample = recording.read(0, min(round(_UNIT_CHECK_S * recording.rate_hz), recording.n_samples))
    source = _('session "{name}"', name=recording.name)
    columns, notes = describe_columns(
        declared, len(declared), options, sample, source, rate_hz=recording.rate_hz
    )
    told = options.reference or options.labels
    reference = resolve_reference(declared, options) if told else recording.reference
    return replace(
        recording, columns=columns, notes=(*recording.notes, *notes), reference=reference
    )
