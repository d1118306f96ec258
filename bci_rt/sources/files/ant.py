"""ANT Neuro's .cnt files, through antio.

antio's C library ends its process on some files, so a child process decodes the whole file. MNE's
reader is not used: it knows nothing of pauses, and asks for the patient's details, which crashes
the library if there are none.
"""

import importlib.util
import shutil
import tempfile
import weakref
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.core.child import ChildCall
from bci_rt.core.errors import Fault, InputError, missing_extra
from bci_rt.core.messages import _
from bci_rt.core.recording import Declared, SourceOptions
from bci_rt.core.terms import quoted
from bci_rt.core.text.files import read_text
from bci_rt.sources.columns import check_column_count
from bci_rt.sources.files.contents import Contents, check_event_count, damaged
from bci_rt.sources.triggers import Mark, event_name

_PIECE = 1 << 14


class _Header(NamedTuple):
    declared: list[Declared]
    rate_hz: float
    n_samples: int
    marks: list[Mark]
    #: Where the amplifier was disconnected, came back or measured impedances.
    gaps: list[int]


def read_ant(path: Path, options: SourceOptions) -> Contents:
    """Read an ANT file, with the pauses that the .seg file beside it lists."""
    if not importlib.util.find_spec("antio"):
        raise missing_extra(_("Reading {kind} files", kind="ANT"), "formats")
    decoded = Path(tempfile.mkdtemp(prefix="bci-rt-"), "samples")

    def read(start: int, stop: int) -> AnyArray:
        width = len(header.declared)
        values = np.fromfile(decoded, np.float32, (stop - start) * width, offset=4 * start * width)
        return values.reshape(-1, width).T

    weakref.finalize(read, shutil.rmtree, decoded.parent, ignore_errors=True)
    try:
        answer = ChildCall(partial(_decode_or_explain, path, decoded)).result()
    except Fault:
        raise damaged(path, "ANT", _("ANT's own library crashed on it")) from None
    if isinstance(answer, InputError):
        raise answer
    header: _Header = answer
    gaps = [*header.gaps, *_pauses(path.with_suffix(".seg"), header.n_samples)]
    return Contents(header.declared, header.rate_hz, header.n_samples, read, header.marks, gaps)


def _decode_or_explain(path: Path, decoded: Path) -> _Header | InputError:
    try:
        return _decode(path, decoded)
    except InputError as error:
        return error
    except Exception as error:  # The library fails on a damaged file in many ways.
        return damaged(path, "ANT", error)


def _decode(path: Path, decoded: Path) -> _Header:
    """Write the samples to ``decoded`` as float32, (n_samples, n_channels), in their own units."""
    from antio import read_cnt
    from antio.parser import read_triggers

    cnt = read_cnt(path)
    check_column_count(cnt.get_channel_count(), quoted(path.name))
    check_event_count(cnt.get_trigger_count(), path)
    channels = [cnt.get_channel(i, encoding="latin-1") for i in range(cnt.get_channel_count())]
    n_samples = cnt.get_sample_count()
    with decoded.open("wb") as file:
        for start in range(0, n_samples, _PIECE):
            file.write(
                cnt.get_samples_as_nparray(start, min(start + _PIECE, n_samples)).T.tobytes()
            )
    onsets, lengths, names, __, disconnected = read_triggers(cnt)
    marks = [
        Mark(onset, length if length > 1 else 0, event_name(name))
        for onset, length, name in zip(onsets, lengths, names, strict=True)
    ]
    measured = [onset for onset, name in zip(onsets, names, strict=True) if name == "impedance"]
    return _Header(
        [Declared(label, "", unit) for label, unit, *__ in channels],
        float(cnt.get_sample_frequency()),
        n_samples,
        marks,
        [*disconnected["start"], *disconnected["stop"], *measured],
    )


def _pauses(path: Path, n_samples: int) -> list[int]:
    """Where recording was resumed. Each segment but the first has a line: date, time and length."""
    if not path.is_file():
        return []
    rows = [line.split() for line in read_text(path).splitlines()[1:] if line.strip()]
    lengths = [int(row[2]) for row in rows if len(row) == 3 and row[2].isdecimal()]
    if len(lengths) < len(rows) or sum(lengths) > n_samples:
        raise InputError(
            _('The pauses in "{path}" do not fit the recording beside it.', path=path),
            _("Export the recording again. Without that file, it is read as if it had no pauses."),
        )
    return [n_samples - left for left in accumulate(reversed(lengths))]
