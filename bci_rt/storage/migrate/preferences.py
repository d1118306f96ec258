"""The app's settings in format version 1, which releases 0.1.0 and 0.2.0 wrote."""

from typing import Any


def upgraded(data: dict[str, Any]) -> dict[str, Any]:
    """Version 1 stored "bci-rt" as the name to publish under, although nobody had asked for it."""
    if data["format_version"] > 1:
        return data
    publish = None if data.get("publish") == "bci-rt" else data.get("publish")
    return data | {"format_version": 2, "publish": publish}
