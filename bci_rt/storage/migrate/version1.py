"""Sessions of format version 1, which release 0.1.0 wrote."""

import contextlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bci_rt.core.identity import SIMULATOR_ID
from bci_rt.engine.setup import Setup
from bci_rt.xdf.chunks import Chunk, Tag

#: The log was a stream of strings. This is its id, and what follows the length of its chunks.
LOG_STREAM = 4
LOG_START = Tag.SAMPLES.to_bytes(2, "little") + LOG_STREAM.to_bytes(4, "little")
#: The source's id comes before its channels, at the very start of recording.xdf.
_HEAD_BYTES = 4096


def unstated(setup: Setup, recording: Path, source: str, port: str | None) -> dict[str, Any]:
    """The fields of session.json that version 1 lacks, worked out; none for a later version."""
    if setup.format_version > 1:
        return {}
    head = b""
    with contextlib.suppress(OSError), recording.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    signs = {
        "simulator": source == "simulator" or f"<source_id>{SIMULATOR_ID}".encode() in head,
        "virtual-device": port == "virtual",
    }
    # It had one signal, with one set of weights.
    labels = [label for signal in setup.signals.values() for label in signal.electrodes]
    sites = dict.fromkeys(labels, setup.plan.weights) if setup.plan.weights else {}
    return {
        "practice": tuple(reason for reason, shown in signs.items() if shown),
        "plan": setup.plan.model_copy(update={"sites": sites}),
    }


def limb_was_default(setup: Setup) -> bool:
    """Version 1 stored "right" unless told otherwise, which says nothing of outside cues."""
    return setup.format_version == 1 and bool(setup.marker_cues) and setup.protocol.limb == "right"


def practice_counted(format_version: int) -> bool:
    """Version 1 let practice count as a study's visit, and its studies stay as they were."""
    return format_version == 1


def had_band_gate(setup: Setup) -> bool:
    """Version 1 judged no electrodes, and found artifacts by the power in two bands."""
    return setup.format_version == 1


def kept_source_header(setup: Setup) -> bool:
    """Version 1 stored a live source's own rate and channels, whatever it took them for."""
    return setup.format_version == 1


def is_log(chunk: Chunk) -> bool:
    """Whether ``chunk`` belongs to the log as version 1 stored it."""
    return (chunk.tag, chunk.stream_id) == (Tag.SAMPLES, LOG_STREAM)


def samples_in_hole(
    by_stamps: float | None, chunks: Iterable[Chunk], n_bytes: int, row_bytes: int
) -> int:
    """How many samples a damaged stretch held. The log of version 1 does not count them.

    Parameters
    ----------
    by_stamps
        How many the timestamps on either side leave room for. None at the start of the file.
    chunks
        The source's chunks that can still be followed from the start of the file.
    n_bytes, row_bytes
        The size of the stretch, and that of one stored sample.
    """
    most = n_bytes // row_bytes
    if by_stamps is None:
        by_stamps = next(((chunk.end - chunk.start) // row_bytes for chunk in chunks), most)
    return round(by_stamps) if 0 <= by_stamps <= most else most
