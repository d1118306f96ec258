"""Stored formats state their ``format_version``, and one from a later release is refused."""

import json
from pathlib import Path
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_SETTINGS_BYTES
from bci_rt.core.messages import _
from bci_rt.core.terms import quoted
from bci_rt.core.text.files import read_text


def refuse_newer(version: object, newest: int, what: str) -> None:
    """Call this before validating, since a later format's keys would only look misspelt."""
    if isinstance(version, int | float) and version > newest:
        raise InputError(
            _(
                "{what} has format version {version}, and this bci-rt reads up to {newest}.",
                what=what,
                version=version,
                newest=newest,
            ),
            _("Update bci-rt."),
        )


def read_versioned(
    path: Path, newest: int, damaged: str, max_bytes: int = MAX_SETTINGS_BYTES
) -> dict[str, Any]:
    """A JSON file's content. ``damaged`` is the message for a file that is no such JSON."""
    text = read_text(path, max_bytes)
    try:
        content = json.loads(text)
        version = int(content["format_version"])
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise InputError(damaged) from None
    refuse_newer(version, newest, quoted(path))
    return content
