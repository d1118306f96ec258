"""BCI2000's .dat files.

These are read here, not by MNE, because MNE takes their counts for volts, and leaves out their
channel names and all their states but one.
"""

import math
import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_TABLE_BYTES
from bci_rt.core.messages import _
from bci_rt.core.recording import Declared, SourceOptions
from bci_rt.core.terms import quoted
from bci_rt.core.text.files import decode
from bci_rt.sources.columns import check_column_count
from bci_rt.sources.files.contents import Contents, cut_short_note, damaged
from bci_rt.sources.triggers import Line, Mark
from bci_rt.sources.units import microvolts_per

_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
#: States that are clocks, flags of the run itself, or continuous outputs.
_NO_EVENTS = re.compile(r"Running|Recording|__.*|.*Time|Cursor.*|.*Pos[XYZ]?|Signal.*|Padding.*")
_QUANTITY = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)(\D*)")


def read_bci2000(path: Path, options: SourceOptions) -> Contents:
    """Samples come in microvolts. Each stretch of a state is an event, such as "TargetCode/2"."""
    try:
        return _read(path)
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise damaged(path, "BCI2000", error) from None
    except LookupError as error:
        raise damaged(path, "BCI2000", _("its header lacks {key}", key=str(error))) from None


def _read(path: Path) -> Contents:
    with path.open("rb") as file:
        facts = dict(re.findall(r"(\w+)=\s*(\S+)", decode(file.readline(1000))))
        start, n = int(facts["HeaderLen"]), int(facts["SourceCh"])
        file.seek(0)
        header = decode(file.read(max(0, min(start, MAX_TABLE_BYTES))))
    check_column_count(n, quoted(path.name))
    state_bytes = int(facts.get("StateVectorLength") or facts["StatevectorLen"])
    values = _TYPES[facts.get("DataFormat", "int16")]
    row = np.dtype([("values", values, (n,)), ("states", "u1", (state_bytes,))])
    n_samples, spare = divmod(max(path.stat().st_size - start, 0), row.itemsize)
    listed, __, defined = header.partition("[ Parameter Definition ]")
    pairs = re.findall(r"(?m)^\S+ \w+ (\w+)=(.*)$", defined)
    parameters = {name: text.partition("//")[0].split() for name, text in pairs}
    gains, offsets = (_numbers(parameters, f"SourceCh{part}", n) for part in ("Gain", "Offset"))
    names = _list(parameters.get("ChannelNames", []))
    names = [unquote(name).strip("%") for name in names[:n]] + [""] * (n - len(names))

    def rows(first: int, stop: int) -> AnyArray:
        return np.fromfile(path, row, stop - first, offset=start + first * row.itemsize)

    def read(first: int, stop: int) -> FloatArray:
        with np.errstate(all="ignore"):
            counts = rows(first, stop)["values"].T.astype(np.float64)
            return (counts - (0 if offsets is None else offsets)) * (1 if gains is None else gains)

    def state(name: str, n_bits: int, first_bit: int) -> Line:
        def codes(first: int, stop: int) -> AnyArray:
            held = rows(first, stop)["states"][:, first_bit // 8 :][:, :5]
            bits = np.unpackbits(held, axis=1, bitorder="little")[:, first_bit % 8 :][:, :n_bits]
            return bits @ (1 << np.arange(bits.shape[1]))

        return Line.of(name, codes, n_samples, wired=False)

    rate_hz, source = _quantity(parameters["SamplingRate"][0]), quoted(path.name)
    marks: list[Mark] = []
    notes: list[str] = []
    for name, n_bits, byte, bit in re.findall(r"(?m)^(\w+) +(\d+) +\d+ +(\d+) +(\d+) *$", listed):
        if not _NO_EVENTS.fullmatch(name):
            found = state(name, min(int(n_bits), 32), 8 * int(byte) + int(bit))
            marks += [
                mark._replace(name=name if n_bits == "1" else f"{name}/{mark.name}")
                for mark in found.marks(rate_hz, source, notes)
            ]
    if spare:
        notes.append(cut_short_note(path, n_samples))
    declared = [Declared(name, "", "" if gains is None else "uV") for name in names]
    return Contents(declared, rate_hz, n_samples, read, marks, (), notes)


def _list(words: list[str]) -> list[str]:
    """A list's values follow their count, or their labels in braces, and come before defaults."""
    if words[:1] == ["{"]:
        end = words.index("}")
        return words[end + 1 : 2 * end]
    return words[1 : 1 + int(words[0])] if words else []


def _numbers(parameters: dict[str, list[str]], name: str, n: int) -> FloatArray | None:
    """One number for each channel, as a column; None where the header has none."""
    words = _list(parameters.get(name, []))
    if len(words) < n or "auto" in words:
        return None
    return np.array([[_quantity(word)] for word in words[:n]])


def _quantity(word: str) -> float:
    """A number, in microvolts or hertz if it has a unit."""
    match = _QUANTITY.fullmatch(word)
    scale = {"": 1, "Hz": 1, "kHz": 1000}.get(match[2], microvolts_per(match[2])) if match else None
    if not match or not scale or not math.isfinite(float(match[1])):
        raise ValueError(_("its header has {text!r} where a number should be", text=word))
    return float(match[1]) * scale
