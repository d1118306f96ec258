"""Finding, reading and overriding protocol files."""

import copy
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Command, Option
from bci_rt.core.settings import validate
from bci_rt.core.shipped import shipped_folder
from bci_rt.core.text.files import read_toml
from bci_rt.core.versioned import refuse_newer
from bci_rt.protocol.named_signal import OF_POWERS
from bci_rt.protocol.schema import FORMAT_VERSION, Protocol


def shipped_protocols() -> list[str]:
    """The names of the protocols that come with bci-rt."""
    return sorted(path.stem for path in shipped_folder("protocols").glob("*.toml"))


def protocol_path(name: str | Path) -> Path:
    """The file that a shipped name or a path stands for."""
    if str(name).lower() in shipped_protocols():
        return shipped_folder("protocols") / f"{str(name).lower()}.toml"
    if not Path(name).is_file():
        raise InputError(
            _('There is no protocol "{name}".', name=name),
            _(
                "Give the path of a TOML file, or one of {shipped_protocols}.",
                shipped_protocols=", ".join(shipped_protocols()),
            ),
        )
    return Path(name)


def load_protocol(name: str | Path, settings: Mapping[str, Any] | None = None) -> Protocol:
    """Load a shipped protocol or a TOML file. ``settings`` overrides dotted keys."""
    path = protocol_path(name)
    data = {"name": path.stem, **read_toml(path)}
    refuse_newer(data.get("format_version"), FORMAT_VERSION, _('Protocol "{name}"', name=name))
    for table, key in ((data.get("pictures"), "folder"), (data.get("feedback"), "media")):
        if isinstance(table, dict) and isinstance(where := table.get(key), str) and where:
            table[key] = str(path.resolve().parent / where)
    return validate(Protocol, _overridden(data, settings or {}), _('Protocol "{name}"', name=name))


def with_settings(protocol: Protocol, settings: Mapping[str, Any]) -> Protocol:
    """A copy of ``protocol`` with dotted keys overridden."""
    data = _overridden(protocol.model_dump(mode="json"), settings)
    return validate(Protocol, data, _('Protocol "{name}"', name=protocol.name))


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """Read ``KEY=VALUE`` words, where a value is TOML or a bare word."""
    settings = {}
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(
                _(
                    '{set_option} "{assignment}" is not KEY=VALUE.',
                    assignment=assignment,
                    set_option=Option("set"),
                ),
                _("For example: {set_option} baseline.seconds=60", set_option=Option("set")),
            )
        try:
            settings[key] = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            # Windows shells strip the quotes from ["C3","C4"].
            listed = value.startswith("[") and value.endswith("]")
            settings[key] = [v.strip() for v in value[1:-1].split(",")] if listed else value
    return settings


def _overridden(data: dict[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    data = copy.deepcopy(data)
    for key, value in settings.items():
        holder: Any = data
        *tables, last = key.split(".")
        try:
            for name in tables:
                if isinstance(holder, dict) and holder.get(name) is None:
                    holder[name] = {}
                holder = holder[int(name) if isinstance(holder, list) else name]
            holder[int(last) if isinstance(holder, list) else last] = value
        except (TypeError, ValueError, IndexError):
            raise InputError(
                _('The protocol has no key "{key}".', key=key),
                _("See its keys with: {command} NAME", command=Command("protocols")),
            ) from None
        if last == "measure" and value not in OF_POWERS and isinstance(holder, dict):
            # The file's choice of estimator was for the measure that has just been replaced.
            for unused in ("estimator", "fit"):
                if ".".join([*tables, unused]) not in settings:
                    holder.pop(unused, None)
    return data
