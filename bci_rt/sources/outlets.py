"""Publishing a signal and its markers over LSL."""

from collections.abc import Sequence
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.sources.columns import Declared
from bci_rt.sources.lsl import load_pylsl


def signal_outlet(
    name: str, channels: Sequence[Declared], rate_hz: float, source: str, form: str = "float32"
) -> Any:
    """An EEG outlet. ``source`` tells it from a namesake, and stays the same over a restart."""
    info = _info(name, "EEG", len(channels), rate_hz, form, source)
    described = info.desc().append_child("channels")
    for channel in channels:
        entry = described.append_child("channel")
        for key, value in channel._asdict().items():
            entry.append_child_value(key, value)
    return load_pylsl().StreamOutlet(info)


def marker_outlet(signal_name: str, source: str) -> Any:
    """The outlet for the markers that go with a signal."""
    info = _info(f"{signal_name}-markers", "Markers", 1, 0.0, "string", f"{source}-markers")
    return load_pylsl().StreamOutlet(info)


def _info(name: str, kind: str, n_columns: int, rate_hz: float, form: str, source: str) -> Any:
    if not name.strip() or not name.isprintable():
        raise InputError(f"A stream cannot be named {name!r}.\nGive it a name with --name.")
    source_id = f"bci-rt-{source}"
    return load_pylsl().StreamInfo(name, kind, n_columns, rate_hz, form, source_id)
