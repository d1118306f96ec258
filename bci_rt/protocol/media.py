"""The participant's own music or video."""

import re
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _

_TYPES = (
    ".mp3", ".wav", ".flac", ".ogg", ".opus", ".m4a", ".aac", ".wma",
    ".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".wmv",
)  # fmt: skip


def natural_order(path: Path) -> str:
    """A key by which 2 comes before 10."""
    return re.sub(r"\d+", lambda n: n[0].zfill(12), path.name.casefold())


def media_files(name: str) -> list[Path]:
    """The file ``name``, or the music and videos in that folder."""
    try:
        path = Path(name).resolve()
        if name and path.is_file():
            return [path]
        files = [f for f in path.iterdir() if f.suffix.lower() in _TYPES] if name else []
    except (OSError, ValueError):
        files = []
    if files := [file for file in files if file.name[0] != "."]:
        return sorted(files, key=natural_order)
    raise InputError(
        _('There is no music or video at "{path}".', path=name)
        if name
        else _("No music or video is chosen."),
        _("Give feedback.media a file or a folder, or choose another scene."),
    )
