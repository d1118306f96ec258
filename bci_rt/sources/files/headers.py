"""Checks of a header against the size of its file, made before MNE acts on that header."""

import re
import struct
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.terms import quoted
from bci_rt.core.text.files import read_text
from bci_rt.sources.columns import check_column_count
from bci_rt.sources.files.contents import cut_short_note
from bci_rt.sources.files.matlab import check_matlab

_BRAINVISION_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_GDF_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}


def check_eeglab(path: Path, notes: list[str]) -> list[str]:
    """Raise `ValueError` on a damaged .set file. It states no units."""
    check_matlab(path)
    return []


def check_eeglab_samples(data_path: Path, n_values: int) -> None:
    """An .fdt file of another size would be cut short, or read with its channels interleaved."""
    if data_path.suffix.lower() == ".fdt" and data_path.stat().st_size != 4 * n_values:
        raise ValueError(
            _(
                'it describes {n_values} bytes of samples, but "{name}" has {st_size}',
                n_values=4 * n_values,
                name=data_path.name,
                st_size=data_path.stat().st_size,
            )
        )


def check_nihon_kohden(path: Path, notes: list[str]) -> list[str]:
    """Note the side files that are missing. The format states no units."""
    for suffix, without in (
        (".21E", _("the channels have the maker's default names")),
        (".LOG", _("there are no events")),
    ):
        if not (side := path.with_suffix(suffix)).is_file():
            notes.append(_('"{name}" is missing, so {without}.', name=side.name, without=without))
    return []


def brainvision_settings(path: Path) -> dict[str, str]:
    """The keys of a header, in lower case, with their values."""
    text = read_text(path).partition("[Comment]")[0].partition("[Coordinates]")[0]
    pairs = re.findall(r"^(\w+) *=(.*)$", text, re.MULTILINE)
    return {key.casefold(): value.strip() for key, value in reversed(pairs)}


def check_brainvision(path: Path, notes: list[str]) -> list[str]:
    """Each channel's unit. Refuses a header that its data file belies, and notes a cut one."""
    settings = brainvision_settings(path)
    if "numberofchannels" not in settings or "datafile" not in settings:
        raise ValueError(_("it states no NumberOfChannels or no DataFile"))
    n_channels = int(settings["numberofchannels"])
    check_column_count(n_channels, quoted(path.name))
    channels = [settings.get(f"ch{number + 1}") for number in range(n_channels + 1)]
    if None in channels[:-1] or channels[-1] is not None:
        raise ValueError(
            _(
                "it states {n_channels} channels, but describes another number",
                n_channels=n_channels,
            )
        )
    data = path.parent / settings["datafile"]
    if not data.is_file():
        raise InputError(
            _(
                '"{path}" keeps its samples in "{datafile}", which is not beside it.',
                path=path,
                datafile=settings["datafile"],
            ),
            _(
                "Copy the .vhdr, .vmrk and .eeg files together; if they were renamed, correct "
                "DataFile and MarkerFile in the .vhdr file with a text editor."
            ),
        )
    markers = settings.get("markerfile")
    if markers and not (path.parent / markers).is_file():
        notes.append(
            _(
                'The marker file "{markers}" is not beside "{name}".',
                markers=markers,
                name=path.name,
            )
        )
    # An .ahdr file's samples have one more column than it describes.
    n_stored = n_channels + (path.suffix.lower() == ".ahdr")
    sample_bytes = n_stored * _BRAINVISION_BYTES.get(settings.get("binaryformat", ""), 0)
    if sample_bytes and settings.get("dataformat", "").upper() != "ASCII":
        n_held, spare = divmod(data.stat().st_size, sample_bytes)
        if spare or n_held != int(settings.get("datapoints", n_held)):
            if settings.get("dataorientation", "").upper() == "VECTORIZED":
                raise ValueError(
                    _('"{name}" is not the size that the header describes', name=data.name)
                )
            notes.append(cut_short_note(data, n_held))
    return [[*str(channel).split(","), "", "", ""][3].strip() or "µV" for channel in channels[:-1]]


def check_gdf(path: Path, notes: list[str]) -> list[str]:
    """Each channel's unit. Raises `ValueError` on a header that the file's size belies."""
    with path.open("rb") as file:
        head = file.read(256)
        if len(head) < 256:
            raise ValueError(_("its header is cut short"))
        old = float(head[4:8]) < 1.9
        (n_records,) = struct.unpack_from("<q", head, 236)
        (n,) = struct.unpack_from("<I" if old else "<H", head, 252)
        check_column_count(n, quoted(path.name))
        block = file.read(256 * n)
    if len(block) < 256 * n:
        raise ValueError(_("its header is cut short"))
    per_record = struct.unpack_from(f"<{n}I", block, 216 * n)
    types = struct.unpack_from(f"<{n}I", block, 220 * n)
    record_bytes = sum(c * _GDF_BYTES.get(t, 0) for c, t in zip(per_record, types, strict=True))
    if not 0 < n_records * record_bytes <= path.stat().st_size - 256 * (n + 1):
        raise ValueError(
            _(
                "its header promises {n_records} records, which the file does not hold",
                n_records=n_records,
            )
        )
    if old:
        fields = struct.unpack_from("8s" * n, block, 96 * n)
        return [field.decode("latin-1").strip("\0 ") for field in fields]
    return [_GDF_UNITS.get(code, "") for code in struct.unpack_from(f"<{n}H", block, 102 * n)]
