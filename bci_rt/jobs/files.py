"""What several jobs do with their inputs and their folder of results."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from bci_rt.analysis.results import RESULTS, kept_beside, make_room, recording_names
from bci_rt.core.messages import _
from bci_rt.core.recording import Recording, SourceOptions
from bci_rt.core.writing import beside
from bci_rt.storage.inputs import open_input


def open_inputs(paths: Sequence[Path], source: SourceOptions) -> list[Recording]:
    """Open each input, under a name that tells it from the others."""
    named = zip(paths, recording_names(paths), strict=True)
    return [replace(open_input(path, source), name=name) for path, name in named]


def assumed(recordings: Sequence[Recording], notes: Iterable[str]) -> list[str]:
    """What was assumed in reading the inputs, and then ``notes``, each once."""
    return list(dict.fromkeys([*(text for r in recordings for text in r.notes), *notes]))


def clear_folder(folder: Path, extra: Iterable[str] = ()) -> list[str]:
    """Make ``folder`` ready for results, and give a note of where earlier ones went."""
    names = [*dict.fromkeys([RESULTS, *extra])]
    kept = make_room(folder, names)
    held = [folder / name for name in names if (folder / name).is_file()]
    moved = [_('The earlier results are now in "{kept}".', kept=kept)] if kept else []
    return moved + [kept_beside(path, beside(path)) for path in held]
