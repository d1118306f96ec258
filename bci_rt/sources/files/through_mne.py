"""The EEG formats that MNE reads."""

import importlib.util
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError, missing_extra
from bci_rt.core.messages import _
from bci_rt.core.recording import Declared
from bci_rt.core.remedies import Option
from bci_rt.core.terms import quoted
from bci_rt.sources.columns import check_column_count
from bci_rt.sources.files import headers
from bci_rt.sources.files.contents import Contents, check_event_count, damaged
from bci_rt.sources.triggers import Mark, event_name

_SEAM = re.compile(r"((BAD|EDGE) )?boundary|New Segment/.*|BAD_ACQ_SKIP")
_VOLTAGE_TYPES = ("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs")
BY_SUFFIX = {
    ".vhdr": "BrainVision", ".ahdr": "BrainVision", ".set": "EEGLAB", ".fif": "FIF",
    ".fif.gz": "FIF", ".gdf": "GDF", ".cnt": "Neuroscan", ".raw": "EGI", ".egi": "EGI",
    ".cdt": "Curry", ".dap": "Curry", ".rs3": "Curry", ".cef": "Curry", ".cdt.dpa": "Curry",
    ".cdt.dpo": "Curry", ".nedf": "NEDF", ".eeg": "Nihon Kohden", ".lay": "Persyst",
    ".nxe": "eXimia",
}  # fmt: skip
#: Suffixes that text tables have too, and the file beside one that shows it to be a format's.
_BY_COMPANION = {".dat": (".dap", "Curry"), ".data": (".head", "Nicolet")}
_READERS = {"Neuroscan": "cnt", "Nihon Kohden": "nihon"}
_PACKAGES = {"ANT": "antio", "Curry": "curryreader", "NEDF": "defusedxml"}


def mne_kind(path: Path, head: bytes) -> str | None:
    """The format of a file that starts with ``head``, if it is one of MNE's."""
    name = path.name.lower()
    companion, kind = _BY_COMPANION.get(path.suffix.lower(), ("", ""))
    if companion and path.with_suffix(companion).is_file():
        return kind
    kind = next((kind for suffix, kind in BY_SUFFIX.items() if name.endswith(suffix)), "")
    if name.endswith((".raw", ".eeg")) and b"\0" not in head:
        return None
    if name.endswith(".eeg") and not head.startswith((b"EEG-", b"QI-", b"DAE-")):
        raise InputError(
            _('"{path}" holds samples but no header.', path=path),
            _("Put its .vhdr and .vmrk files beside it."),
        )
    return "ANT" if kind == "Neuroscan" and head.startswith((b"RIFF", b"RF64")) else kind or None


def _open(path: Path, kind: str) -> Any:
    import mne

    package = "mffpy" if path.is_dir() else _PACKAGES.get(kind)
    if package and not importlib.util.find_spec(package):
        raise missing_extra(_("Reading {kind} files", kind=kind), "formats")
    reader = getattr(mne.io, f"read_raw_{_READERS.get(kind, kind.lower())}")
    # MNE's NEDF reader fails on a stretch that does not start with one of the file's blocks.
    more: dict[str, Any] = {"Nicolet": {"ch_type": "eeg"}, "NEDF": {"preload": True}}
    return reader(path, verbose="error", **more.get(kind, {}))


def read_through_mne(path: Path, kind: str) -> Contents:
    """Read a file of a ``kind`` that `mne_kind` gives."""
    notes: list[str] = []
    with _explained(path, kind):
        units = headers.check(path, kind, notes)
        raw = _open(path, kind)
        check_column_count(len(raw.ch_names), quoted(path.name))
        check_event_count(len(raw.annotations), path)
        declared, per_volt = _declare(raw, kind, units)
        n_samples, rate_hz = int(raw.n_times), float(raw.info["sfreq"])
        if kind == "EEGLAB":
            headers.check_eeglab_samples(Path(raw.filenames[0]), len(declared) * n_samples)
            if Path(raw.filenames[0]).suffix.lower() != ".fdt":
                # MNE would parse the whole .set file again for every piece that is read.
                raw.load_data(verbose="error")
        marks, gaps = _annotations(raw)

    def read(start: int, stop: int) -> FloatArray:
        with _explained(path, kind):
            return raw.get_data(start=start, stop=stop, verbose="error") * per_volt

    if raw.info["bads"]:
        notes.append(
            _(
                '"{name}" marks {bads} as bad. They are read like the rest; skip them with - in '
                "{labels}.",
                name=path.name,
                bads=", ".join(raw.info["bads"]),
                labels=Option("labels"),
            )
        )
    # MNE makes annotations of EGI's event channels.
    lines = () if kind == "EGI" else None
    return Contents(declared, rate_hz, n_samples, read, marks, gaps, notes, lines=lines)


@contextmanager
def _explained(path: Path, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except MemoryError:
        raise damaged(path, kind, _("it needs more memory than there is")) from None
    except Exception as error:  # MNE fails on a damaged file with whatever its parser ran into.
        raise damaged(path, kind, error) from None


def _declare(raw: Any, kind: str, units: list[str]) -> tuple[list[Declared], FloatArray]:
    """The columns, and what turns MNE's volts back into the numbers that the file holds."""
    declared, factors = [], []
    for index, (label, type_) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
        unit, factor = "", 1.0
        if kind == "BrainVision":
            unit, factor = units[index], 1 / raw.info["chs"][index]["range"]
            type_ = ""
        elif kind == "EEGLAB":
            # MNE scales every EEGLAB channel as if it were in microvolts.
            unit, factor = "uV", 1e6
        elif type_ in _VOLTAGE_TYPES and kind == "GDF":
            unit, factor = units[index], 1 / raw._raw_extras[0]["units"][index]
        elif type_ in _VOLTAGE_TYPES:
            unit = "V"
        # Only FIF really states the type EEG; elsewhere it is MNE's default.
        declared.append(Declared(label, "" if type_ == "eeg" and kind != "FIF" else type_, unit))
        factors.append([factor])
    return declared, np.array(factors)


def _annotations(raw: Any) -> tuple[list[Mark], list[int]]:
    rate_hz, notes = raw.info["sfreq"], raw.annotations
    marks, gaps = [], []
    for onset, duration, name in zip(notes.onset, notes.duration, notes.description, strict=True):
        start = float(onset - raw.first_time) * rate_hz
        # FIF keeps times in single precision, which leaves events just off their sample.
        start = round(start) if abs(start - round(start)) < 0.25 else start
        length = float(np.nan_to_num(duration)) * rate_hz
        if _SEAM.fullmatch(name):
            skipped = round(length) if name == "BAD_ACQ_SKIP" else 0
            gaps += [int(np.ceil(start)), int(np.ceil(start)) + skipped]
        else:
            # These formats give a point in time the length of one sample.
            marks.append(Mark(start, length if length > 1.01 else 0, event_name(name)))
    return marks, gaps
