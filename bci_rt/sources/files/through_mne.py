"""The EEG formats that MNE reads."""

import importlib.util
import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError, missing_extra
from bci_rt.core.messages import _
from bci_rt.core.recording import Declared, SourceOptions
from bci_rt.core.terms import quoted
from bci_rt.sources.columns import check_column_count
from bci_rt.sources.files import headers
from bci_rt.sources.files.contents import Contents, bad_channels_note, check_event_count, damaged
from bci_rt.sources.triggers import Mark, event_name

_SEAM = re.compile(r"((BAD|EDGE) )?boundary|New Segment/.*|BAD_ACQ_SKIP|BAD_disconnection")
_VOLTAGE_TYPES = ("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs")


@dataclass(frozen=True)
class MneReader:
    """Reads one format. Samples come as the numbers that the file holds, or else in `unit`."""

    #: The format's name, for messages.
    kind: str
    #: What follows "read_raw_" in the name of MNE's function.
    function: str
    #: Sees the file before MNE does. It may add to the notes, and gives the units that it states.
    check: Callable[[Path, list[str]], list[str]] = lambda path, notes: []
    #: The module of the "formats" extra that MNE needs for it.
    package: str = ""
    #: Further arguments of MNE's function.
    more: Mapping[str, Any] = field(default_factory=dict)
    #: Calls MNE's function in a way that depends on the file. It may add to the notes.
    call: Callable[[Callable[..., Any], Path, list[str]], Any] = lambda read, path, notes: read(
        path
    )
    #: The unit in which MNE gives this format's voltages.
    unit: str = "V"
    #: MNE only guesses the channels' types from their names, so those are judged here.
    guesses_types: bool = False

    def __call__(self, path: Path, options: SourceOptions) -> Contents:
        if self.package and not importlib.util.find_spec(self.package):
            raise missing_extra(_("Reading {kind} files", kind=self.kind), "formats")
        return _read(path, self)


def _read(path: Path, reader: MneReader) -> Contents:
    import mne

    kind, read_raw = reader.kind, getattr(mne.io, f"read_raw_{reader.function}")
    notes: list[str] = []
    with _explained(path, kind):
        units = reader.check(path, notes)
        raw = reader.call(partial(read_raw, verbose="error", **reader.more), path, notes)
        check_column_count(len(raw.ch_names), quoted(path.name))
        check_event_count(len(raw.annotations), path)
        declared, per_volt = _declare(raw, reader, units)
        n_samples, rate_hz = int(raw.n_times), float(raw.info["sfreq"])
        if kind == "EEGLAB" and not raw.preload:
            headers.check_eeglab_samples(Path(raw.filenames[0]), len(declared) * n_samples)
            if Path(raw.filenames[0]).suffix.lower() != ".fdt":
                # MNE would parse the whole .set file again for every piece that is read.
                raw.load_data(verbose="error")
        marks, gaps = _annotations(raw)

    def read(start: int, stop: int) -> FloatArray:
        with _explained(path, kind):
            return raw.get_data(start=start, stop=stop, verbose="error") * per_volt

    if raw.info["bads"]:
        notes.append(bad_channels_note(path, raw.info["bads"]))
    # MNE makes annotations of EGI's event channels.
    lines = () if kind == "EGI" else None
    return Contents(declared, rate_hz, n_samples, read, marks, gaps, notes, lines=lines)


@contextmanager
def _explained(path: Path, kind: str) -> Iterator[None]:
    try:
        # Some readers print, a patient's date of birth for one, where only JSON may stand.
        with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):
            yield
    except InputError:
        raise
    except NotImplementedError as error:
        raise InputError(
            damaged(path, kind, error).cause,
            _("bci-rt does not read this variant of the format. Export the recording as EDF."),
        ) from None
    except MemoryError:
        raise damaged(path, kind, _("it needs more memory than there is")) from None
    except Exception as error:  # MNE fails on a damaged file with whatever its parser ran into.
        raise damaged(path, kind, error) from None


def _declare(raw: Any, reader: MneReader, units: list[str]) -> tuple[list[Declared], FloatArray]:
    """The columns, and what turns MNE's volts back into the numbers that the file holds."""
    kind, declared, factors = reader.kind, [], []
    for index, (label, type_) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
        unit, factor = "", 1.0
        type_ = "eeg" if reader.guesses_types else type_
        if kind == "BrainVision":
            unit, factor = units[index], 1 / raw.info["chs"][index]["range"]
            type_ = ""
        elif kind == "EEGLAB":
            # MNE scales every EEGLAB channel as if it were in microvolts.
            unit, factor = "uV", 1e6
        elif type_ in _VOLTAGE_TYPES and kind == "GDF":
            unit, factor = units[index], 1 / raw._raw_extras[0]["units"][index]
        elif type_ in _VOLTAGE_TYPES:
            unit = reader.unit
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
            skipped = round(length) if name.startswith("BAD_") else 0
            gaps += [int(np.ceil(start)), int(np.ceil(start)) + skipped]
        else:
            # These formats give a point in time the length of one sample.
            marks.append(Mark(start, length if length > 1.01 else 0, event_name(name)))
    return marks, gaps
