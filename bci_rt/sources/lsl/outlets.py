"""Publishing a signal and its markers over LSL."""

from collections.abc import Sequence
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Column
from bci_rt.core.remedies import Option
from bci_rt.sources.lsl.library import load_pylsl


def signal_outlet(
    name: str, columns: Sequence[Column], rate_hz: float, source: str, form: str = "float32"
) -> Any:
    """An outlet for EEG in microvolts. ``source`` must stay the same over a restart."""
    info = _info(name, "EEG", len(columns), rate_hz, form, source)
    described = info.desc().append_child("channels")
    for column in columns:
        entry, voltage = described.append_child("channel"), column.kind != "other"
        entry.append_child_value("label", column.label)
        entry.append_child_value("type", column.kind.upper() if voltage else "Misc")
        entry.append_child_value("unit", "microvolts" if voltage else "")
    return load_pylsl().StreamOutlet(info)


def marker_outlet(signal_name: str, source: str) -> Any:
    """The outlet for the markers that go with a signal."""
    info = _info(f"{signal_name}-markers", "Markers", 1, 0.0, "string", f"{source}-markers")
    return load_pylsl().StreamOutlet(info)


def _info(name: str, kind: str, n_columns: int, rate_hz: float, form: str, source: str) -> Any:
    if not name.strip() or not name.isprintable():
        raise InputError(
            _("A stream cannot be named {name!r}.", name=name),
            _("Give it a name with {name}.", name=Option("name")),
        )
    source_id = f"bci-rt-{source}"
    return load_pylsl().StreamInfo(name, kind, n_columns, rate_hz, form, source_id)
