"""Text tables with one column a channel."""

from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.recording import SourceOptions
from bci_rt.sources.files.contents import Contents


def read_signal_table(path: Path, options: SourceOptions) -> Contents:
    """Read a text table."""
    raise InputError(f'"{path}" is in no format that bci-rt reads.\nExport it as EDF or XDF.')
