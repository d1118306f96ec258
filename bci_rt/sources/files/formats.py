"""The table of file formats: how each is recognised, and what reads it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple, NoReturn

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import SourceOptions
from bci_rt.sources.files import headers, variants
from bci_rt.sources.files.ant import read_ant
from bci_rt.sources.files.bci2000 import read_bci2000
from bci_rt.sources.files.contents import Contents
from bci_rt.sources.files.edf import read_edf
from bci_rt.sources.files.table.makers import easy_roles, mentalab_part
from bci_rt.sources.files.table.reader import read_signal_table
from bci_rt.sources.files.through_mne import MneReader
from bci_rt.sources.files.xdf import read_xdf

#: Is given a file's path and its first bytes.
_Test = Callable[[Path, bytes], bool]


class Format(NamedTuple):
    """One row of `FORMATS`."""

    suffixes: tuple[str, ...]
    read: Callable[[Path, SourceOptions], Contents]
    #: First bytes that show the format, whatever the file is called.
    signatures: tuple[bytes, ...] = ()
    #: A further test, where another format has the same suffix or signature.
    fits: _Test = lambda path, head: True
    #: The suffixes of a recording's other files. Naming one opens the file with `suffixes`.
    parts: tuple[str, ...] = ()
    #: A recording is a folder with one of `suffixes`.
    folder: bool = False
    #: The BIDS standard allows it, so a BIDS folder is searched for it.
    in_bids: bool = False


def _starts(*signatures: bytes) -> _Test:
    return lambda path, head: head.startswith(signatures)


def _beside(suffix: str) -> _Test:
    return lambda path, head: path.with_suffix(suffix).is_file()


def _is_binary(path: Path, head: bytes) -> bool:
    return b"\0" in head


def _is_no_table(path: Path, head: bytes) -> bool:
    """A table that is aligned with spaces can start like an EDF file."""
    return not (head.startswith(b"0") and path.suffix.lower() in _TEXT_TABLE.suffixes)


def _refuse_without_header(path: Path, options: SourceOptions) -> NoReturn:
    raise InputError(
        _('"{path}" holds samples but no header.', path=path),
        _("Put its .vhdr and .vmrk files beside it."),
    )


_TEXT_TABLE = Format((".csv", ".tsv", ".txt"), read_signal_table)
_BCI2000 = (b"BCI2000V=", b"HeaderLen=")
_CURRY = MneReader("Curry", "curry", package="curryreader")
#: MNE's reader recurses without end on a stretch that starts inside one block and ends in another.
_NIHON_KOHDEN = MneReader(
    "Nihon Kohden", "nihon", headers.check_nihon_kohden, more={"preload": True}, guesses_types=True
)

#: Of the rows that fit a file, the first with its signature is taken, or else the first with its
#: suffix. Any other file is read as a text table.
FORMATS = (
    Format((".xdf",), read_xdf, (b"XDF:",)),
    Format((".edf", ".bdf"), read_edf, (b"0       ", b"\xffBIOSEMI"), _is_no_table, in_bids=True),
    Format((".gdf",), MneReader("GDF", "gdf", headers.check_gdf), (b"GDF ",)),
    Format(
        (".vhdr", ".ahdr"),
        MneReader(
            "BrainVision", "brainvision", headers.check_brainvision, call=variants.brainvision
        ),
        parts=(".eeg", ".vmrk", ".amrk", ".dat"),
        in_bids=True,
    ),
    Format(
        (".set",),
        MneReader("EEGLAB", "eeglab", headers.check_eeglab, call=variants.eeglab),
        parts=(".fdt",),
        in_bids=True,
    ),
    Format((".fif", ".fif.gz"), MneReader("FIF", "fif")),
    Format((".cnt",), read_ant, fits=_starts(b"RIFF", b"RF64"), parts=(".seg", ".evt")),
    Format((".cnt",), MneReader("Neuroscan", "cnt", call=variants.neuroscan)),
    Format((".egi",), MneReader("EGI", "egi")),
    Format((".raw",), MneReader("EGI", "egi"), fits=_is_binary),
    Format((".mff",), MneReader("EGI", "egi", package="mffpy"), folder=True),
    Format((".cdt", ".dap", ".rs3", ".cef", ".cdt.dpa", ".cdt.dpo"), _CURRY),
    Format((".dat",), _CURRY, fits=_beside(".dap")),
    Format((".dat",), read_bci2000, _BCI2000, _starts(*_BCI2000)),
    # MNE's NEDF reader fails on a stretch that does not start with one of the file's blocks.
    Format((".nedf",), MneReader("NEDF", "nedf", package="defusedxml", more={"preload": True})),
    Format((".eeg",), _NIHON_KOHDEN, fits=_starts(b"EEG-", b"QI-", b"DAE-")),
    Format((".eeg",), _refuse_without_header, fits=_is_binary),
    Format(
        (".data",),
        MneReader("Nicolet", "nicolet", more={"ch_type": "eeg"}),
        fits=_beside(".head"),
        parts=(".head",),
    ),
    Format((".lay",), MneReader("Persyst", "persyst"), parts=(".dat",)),
    Format((".nxe",), MneReader("eXimia", "eximia", unit="uV")),
    Format((".easy",), partial(read_signal_table, find_roles=easy_roles), parts=(".info",)),
    _TEXT_TABLE,
)


def file_suffixes() -> list[str]:
    """The suffixes that a file dialog offers, such as ".edf"."""
    return list(dict.fromkeys(s for row in FORMATS if not row.folder for s in row.suffixes))


def folder_format(path: Path) -> Format | None:
    """The format of a folder that is one recording; None for any other path."""
    rows = (row for row in FORMATS if row.folder and path.suffix.lower() in row.suffixes)
    return next(rows, None) if path.is_dir() else None


def main_file(path: Path) -> Path:
    """The file to open for ``path``, which may be another part of its recording."""
    suffixes = (s for row in FORMATS if path.suffix.lower() in row.parts for s in row.suffixes)
    beside = path.name.casefold().endswith(("_marker.csv", "_meta.csv"))
    mentalab = mentalab_part(path, "ExG") if beside else path
    return next(filter(Path.is_file, [*map(path.with_suffix, suffixes), mentalab]), path)


def file_format(path: Path, head: bytes) -> Format:
    """The format of a file whose first bytes are ``head``."""
    rows = [row for row in FORMATS if not row.folder and row.fits(path, head)]
    signed = [row for row in rows if head.startswith(row.signatures)]
    named = [row for row in rows if path.name.lower().endswith(row.suffixes)]
    return (signed or named or [_TEXT_TABLE])[0]
