"""A checked copy of a whole study or data folder, and the reminder to make one."""

import json
import os
import shutil
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.operator import settings_folder
from bci_rt.core.private import make_private_folder
from bci_rt.core.remedies import NewFolder
from bci_rt.core.writing import move, write_atomically
from bci_rt.storage.bundle import Manifest, Progress, unpack_bundle, write_bundle
from bci_rt.storage.file_lock import is_held
from bci_rt.storage.meta import RECORDING
from bci_rt.studies.journal import LOCK

#: When each folder was last backed up from this computer. It lies with the app's settings.
_TIMES = "backups.json"
_FORMAT_VERSION = 1
_OLD_DAYS = 7


def back_up(folder: Path, out: Path, progress: Progress = None) -> Manifest:
    """Copy every file of ``folder``, damaged or not, to a new ZIP file."""
    members: dict[str, Path | bytes] = {}
    for root, folders, files in os.walk(folder, onerror=_fail, followlinks=True):
        folders.sort()
        paths = [
            Path(root, name)
            for name in sorted(files)
            if name != LOCK and not name.endswith(".partial")
        ]
        for path in paths if paths or folders else [Path(root)]:
            if path.name == RECORDING and is_held(path):
                raise InputError(
                    _(
                        'Session "{folder}" is still recording, or another program has it open.',
                        folder=path.parent,
                    ),
                    _("Stop that first."),
                )
            members[path.relative_to(folder).as_posix()] = path
    manifest = write_bundle(out, "backup", members, progress)
    with suppress(OSError):
        times = _backup_times() | {str(folder.resolve()): manifest.made.isoformat()}
        settings_folder().mkdir(parents=True, exist_ok=True)
        content = {"format_version": _FORMAT_VERSION, "folders": times}
        write_atomically(settings_folder() / _TIMES, json.dumps(content, indent=2) + "\n")
    return manifest


def restore(file: Path, out: Path, progress: Progress = None) -> Manifest:
    """Unpack a backup as a new folder, which appears whole or not at all."""
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(
            _('"{folder}" is not empty, and a restore never overwrites anything.', folder=out),
            NewFolder(),
        )
    out = out.resolve()
    staging = out.with_name(f".{out.name}.restoring")
    # One that is there is from a restore that was killed.
    shutil.rmtree(staging, ignore_errors=True)
    make_private_folder(staging)
    try:
        manifest = unpack_bundle(file, "backup", staging, progress)
        if out.exists():
            out.rmdir()
        move(staging, out)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return manifest


def backup_reminder(folder: Path) -> str:
    """What to say if neither ``folder`` nor one around it was backed up in the last week."""
    times, folder = _backup_times(), folder.resolve()
    made = [times[str(one)] for one in (folder, *folder.parents) if str(one) in times]
    if not made:
        return _('"{name}" has never been backed up from this computer.', name=folder.name)
    days = (datetime.now().astimezone() - max(map(datetime.fromisoformat, made))).days
    old = _('The last backup of "{name}" is {days} days old.', name=folder.name, days=days)
    return old if days >= _OLD_DAYS else ""


def _backup_times() -> dict[str, str]:
    # Without them, the app only reminds too soon.
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        times = json.loads((settings_folder() / _TIMES).read_bytes())["folders"]
        return {
            name: datetime.fromisoformat(t).astimezone().isoformat() for name, t in times.items()
        }
    return {}


def _fail(error: OSError) -> None:
    """A folder that cannot be read must not be left out in silence."""
    raise error
