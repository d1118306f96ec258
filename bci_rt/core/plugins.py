"""Finding what other packages offer through entry points, and saying how their code failed."""

import traceback
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.settings import Settings


class Package(Settings):
    """An installed package that offers a plug-in."""

    name: str
    version: str


def installed(group: str, name: str) -> tuple[EntryPoint, Package] | None:
    """The entry point ``name`` of ``group`` and its package, if one is installed."""
    found = [
        (entry, Package(name=entry.dist.name, version=entry.dist.version))
        for entry in entry_points(group=group, name=name)
        if entry.dist
    ]
    if len({package.name for _entry, package in found}) > 1:
        raise InputError(
            _(
                'Several packages offer the plug-in "{name}": {packages}.',
                name=name,
                packages=", ".join(sorted(package.name for _entry, package in found)),
            ),
            _("Uninstall all but one."),
        )
    return found[0] if found else None


def offered(group: str) -> list[str]:
    """The names of a group's entry points."""
    return sorted(entry_points(group=group).names)


def described(error: Exception) -> str:
    """What a plug-in raised and, unless that was in bci-rt's own code, where."""
    where = traceback.extract_tb(error.__traceback__)[-1]
    ours = Path(where.filename).is_relative_to(Path(__file__).parents[1])
    at = "" if ours else f" ({Path(where.filename).name}:{where.lineno})"
    return f"{type(error).__name__}: {error}"[:300] + at
