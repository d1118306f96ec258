"""The marks file that lies beside a reviewed recording."""

from dataclasses import replace
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.marks import FORMAT_VERSION, Marks
from bci_rt.core.messages import _, joined
from bci_rt.core.montage import canonical
from bci_rt.core.recording import Recording
from bci_rt.core.settings import validate
from bci_rt.core.terms import quoted, some
from bci_rt.core.versioned import read_versioned
from bci_rt.core.writing import write_atomically
from bci_rt.storage.meta import RECORDING

_MAX_BYTES = 20_000_000


def marks_path(path: Path) -> Path:
    """Where the marks of a recording or of a session folder are kept."""
    file = path / RECORDING if path.is_dir() else path
    return file.with_name(f"{file.name}.marks.json")


def write_marks(path: Path, marks: Marks) -> None:
    """Replace the marks of the recording or session at ``path``."""
    write_atomically(marks_path(path), marks.model_dump_json(indent=2) + "\n")


def with_marks(recording: Recording, path: Path) -> Recording:
    """``recording``, which was opened from ``path``, with its marks if it has any."""
    if not (file := marks_path(path)).exists():
        return recording
    remedy = _("Correct the marks, or move their file away to do without them.")
    damaged = joined([_('"{path}" is damaged.', path=file), remedy])
    marks = validate(Marks, read_versioned(file, FORMAT_VERSION, damaged, _MAX_BYTES), quoted(file))
    late = any(stretch.onset >= recording.duration_s for stretch in marks.bad_stretches)
    if late or marks.samples not in (None, recording.n_samples):
        cause = _(
            '"{path}" does not fit this recording, which has {samples} samples and lasts '
            "{seconds:g} s.",
            path=file,
            samples=recording.n_samples,
            seconds=recording.duration_s,
        )
        raise InputError(cause, remedy)
    known = {label.casefold(): label for label in recording.eeg_rows()}

    def spelt(labels: tuple[str, ...]) -> tuple[str, ...]:
        if unknown := [label for label in labels if canonical(label).casefold() not in known]:
            cause = _(
                '"{path}" names {unknown}, but the EEG channels are {known}.',
                path=file,
                unknown=some(unknown),
                known=some(list(known.values()), 64),
            )
            raise InputError(cause, remedy)
        return tuple(known[canonical(label).casefold()] for label in labels)

    components = [c.model_copy(update={"channels": spelt(c.channels)}) for c in marks.components]
    update = {"bad_channels": spelt(marks.bad_channels), "components": tuple(components)}
    note = _(
        'Marks from "{file}": {stretches} bad stretches, {channels} bad channels and {components} '
        "components. Decoders never have components removed, since the live signal keeps them.",
        file=file.name,
        stretches=len(marks.bad_stretches),
        channels=len(marks.bad_channels),
        components=len(components),
    )
    return replace(recording, marks=marks.model_copy(update=update), notes=(*recording.notes, note))
