"""What ``train``, ``evaluate`` and ``analyze electrodes`` read and print."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bci_rt.cli.outcomes_output import warn
from bci_rt.cli.output import note, print_facts, print_json, print_table
from bci_rt.core.messages import tr

if TYPE_CHECKING:
    from bci_rt.core.recording import Recording, SourceOptions


def open_inputs(paths: Sequence[Path], source: "SourceOptions") -> list["Recording"]:
    """Open each input, under a name that tells it from the others."""
    from dataclasses import replace

    from bci_rt.analysis.results import recording_names
    from bci_rt.storage.inputs import open_input

    named = zip(paths, recording_names(paths), strict=True)
    return [replace(open_input(path, source), name=name) for path, name in named]


def print_figures(
    figures: Mapping[str, Any], recordings: Sequence["Recording"], as_json: bool
) -> None:
    """Print a model's summary or an evaluation, with notes and warnings on stderr."""
    from bci_rt.training.wording import confusion_rows, figure_lines

    if as_json:
        print_json(figures)
    else:
        print_facts(figure_lines(figures))
        header, *rows = confusion_rows(figures["trial_confusion"], tr("Trials"))
        print_table(header, rows)
    print_notes(recordings, figures["notes"])
    warn(figures["warnings"])


def print_notes(recordings: Sequence["Recording"], notes: Sequence[str]) -> None:
    """Print what was assumed, in reading the inputs and after."""
    for text in dict.fromkeys([*(text for r in recordings for text in r.notes), *notes]):
        note(text)
