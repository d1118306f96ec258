"""Variants of formats that MNE reads only with help.

Each function is given MNE's reader for the format, the file and the notes, and gives a `Raw`.
"""

import struct
import tempfile
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from bci_rt.core.messages import _
from bci_rt.sources.files.headers import brainvision_settings

_ReadRaw = Callable[..., Any]
#: Neuroscan's header, and each channel's part of it, in bytes.
_CNT_HEADER, _CNT_CHANNEL = 900, 75


def brainvision(read_raw: _ReadRaw, path: Path, notes: list[str]) -> Any:
    """Samples in text go to MNE as binary, since it reads few of the text's layouts."""
    settings = brainvision_settings(path)
    if settings.get("dataformat", "").upper() != "ASCII":
        return read_raw(path)
    with tempfile.TemporaryDirectory(prefix="bci-rt-") as folder:
        binary = Path(folder, "samples.eeg")
        _text_to_binary(path.parent / settings["datafile"], binary, settings)
        stored = {"data_fname": binary, "data_format": "BINARY", "binary_format": "IEEE_FLOAT_32"}
        return read_raw(path, overrides=stored, preload=True)


def _text_to_binary(text: Path, binary: Path, settings: dict[str, str]) -> None:
    """Write each line's numbers as float32, in the order in which they stand."""
    n_channels, n_labels = int(settings["numberofchannels"]), int(settings.get("skipcolumns", 0))
    by_channel = settings.get("dataorientation", "").upper() == "VECTORIZED"
    length = int(settings.get("datapoints", 0)) if by_channel else n_channels
    comma = "." if settings.get("decimalsymbol") == "," else " "
    n_lines = 0
    with text.open(encoding="latin-1") as lines, binary.open("wb") as file:
        for line in filter(str.strip, islice(lines, int(settings.get("skiplines", 0)), None)):
            cells = line.replace(",", comma).split()[n_labels:]
            length, n_lines = length or len(cells), n_lines + 1
            # A channel's name may have spaces in it.
            while n_labels and len(cells) > length:
                del cells[0]
            if len(cells) != length:
                raise ValueError(
                    _('"{name}" is not the size that the header describes', name=text.name)
                )
            file.write(np.array(cells, "<f4").tobytes())
    if by_channel and n_lines != n_channels:
        raise ValueError(_('"{name}" is not the size that the header describes', name=text.name))


def eeglab(read_raw: _ReadRaw, path: Path, notes: list[str]) -> Any:
    """A file of epochs is read as one recording, with a gap between each epoch and the next."""
    try:
        return read_raw(path)
    except TypeError as error:
        if "read_epochs_eeglab" not in str(error):
            raise
    import mne
    from pymatreader import read_mat

    fields = read_mat(path, variable_names=["EEG", "trials"])
    n_epochs = int(fields.get("EEG", fields)["trials"])
    # MNE would keep one event for each epoch. All of them are read below.
    one_each = np.array([[epoch, 0, 1] for epoch in range(n_epochs)])
    epochs = mne.read_epochs_eeglab(path, one_each, {"epoch": 1}, verbose="error")
    raw = mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info, verbose="error")
    events = mne.read_annotations(path)
    events.append(np.arange(1, n_epochs) * len(epochs.times) / raw.info["sfreq"], 0, "boundary")
    notes.append(
        _(
            '"{name}" holds {count} epochs. They are read one after another, with a gap between '
            "each two. Where epochs overlap, their samples and events come twice.",
            name=path.name,
            count=n_epochs,
        )
    )
    return raw.set_annotations(events, verbose="error")


def neuroscan(read_raw: _ReadRaw, path: Path, notes: list[str]) -> Any:
    """The header does not say if samples have 16 or 32 bits, and its count of them is often wrong.

    Pairs of 16-bit samples that are read as one number change by multiples of 65,536. A real
    32-bit signal changes far less from one sample to the next.
    """
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_CNT_HEADER)
    (n_channels,), (n_stated,) = (
        struct.unpack_from("<H", head, 370),
        struct.unpack_from("<i", head, 864),
    )
    (events_at,) = struct.unpack_from("<I", head, 886)
    start = _CNT_HEADER + _CNT_CHANNEL * n_channels
    n_bytes = (events_at if start < events_at <= size < 2e9 else size) - start
    n_wide = n_bytes // (4 * n_channels)
    n_seen = min(n_wide, 1000)
    middle = start + (n_wide - n_seen) // 2 * 4 * n_channels
    wide = np.fromfile(path, "<i4", n_seen * n_channels, offset=middle).reshape(-1, n_channels)
    steps = np.abs(np.diff(wide.astype(np.int64), axis=0))
    width = 4 if steps.any() and np.median(steps[steps > 0]) < 2**15 else 2
    n_held = n_bytes // (width * n_channels)
    recount = size < 2e9 and not n_held / 2 < n_stated <= n_held
    return read_raw(path, data_format=f"int{8 * width}", recompute_n_samples=recount)
