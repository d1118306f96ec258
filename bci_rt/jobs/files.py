"""What several jobs do with their inputs and their folder of results."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from bci_rt.core.messages import _
from bci_rt.core.recording import Recording, SourceOptions, whole_names
from bci_rt.core.writing import beside
from bci_rt.results.output import REPORT, RESULTS, kept_beside, make_room, recording_names
from bci_rt.sources.files.bids import is_bids_folder, recordings_in
from bci_rt.storage.inputs import open_input
from bci_rt.storage.meta import read_meta
from bci_rt.storage.session import is_session
from bci_rt.studies.people import attributed


def each_recording(paths: Sequence[Path]) -> list[Path]:
    """The inputs, with a BIDS folder as all of its recordings."""
    found = ((path, is_bids_folder(path) and recordings_in(path)) for path in paths)
    return [one for path, several in found for one in several or [path]]


def open_inputs(
    paths: Sequence[Path],
    source: SourceOptions,
    opener: Callable[[Path, SourceOptions], Recording] = open_input,
) -> list[Recording]:
    """Open each input, under a name that tells it from the others."""
    paths = each_recording(paths)
    named = zip(paths, recording_names(paths), strict=True)
    return [_as_owned(replace(opener(path, source), name=name), path) for path, name in named]


def _as_owned(recording: Recording, path: Path) -> Recording:
    """A session is of whomever its folder's journal gives it to, under their code of today."""
    if not is_session(path):
        return recording
    return replace(recording, identity=attributed(path, read_meta(path)).identity)


def with_whole_names(
    events: Mapping[str, Sequence[str]], recordings: Sequence[Recording]
) -> dict[str, tuple[str, ...]]:
    """Each class's events, with any name that holds commas put together again."""
    present = {event.name for recording in recordings for event in recording.events}
    return {name: whole_names(parts, present) for name, parts in events.items()}


def assumed(recordings: Sequence[Recording], notes: Iterable[str]) -> list[str]:
    """What was assumed in reading the inputs, and then ``notes``, each once."""
    return list(dict.fromkeys([*(text for r in recordings for text in r.notes), *notes]))


def report_note(folder: Path) -> str:
    return _('The report is "{out}".', out=folder / REPORT)


def clear_folder(folder: Path, extra: Iterable[str] = ()) -> list[str]:
    """Make ``folder`` ready for results, and give a note of where earlier ones went."""
    names = [*dict.fromkeys([RESULTS, *extra])]
    kept = make_room(folder, names)
    held = [folder / name for name in names if (folder / name).is_file()]
    moved = [_('The earlier results are now in "{kept}".', kept=kept)] if kept else []
    return moved + [kept_beside(path, beside(path)) for path in held]
