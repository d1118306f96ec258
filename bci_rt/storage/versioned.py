"""Reading a JSON file that states its ``format_version``."""

import json
from pathlib import Path
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_SETTINGS_BYTES
from bci_rt.core.text import read_text


def read_versioned(
    path: Path, newest: int, damaged: str, max_bytes: int = MAX_SETTINGS_BYTES
) -> dict[str, Any]:
    """The file's content. ``damaged`` is the message for a file that is no such JSON."""
    text = read_text(path, max_bytes)
    try:
        content = json.loads(text)
        newer = content["format_version"] > newest
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(damaged) from None
    if newer:
        raise InputError(f'"{path}" was written by a newer version.\nTo read it, update bci-rt.')
    return content
