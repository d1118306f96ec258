"""Writing files so that a crash leaves the old or the new one, and text stays text."""

import os
import time
from itertools import count
from pathlib import Path

#: Windows cannot replace a file that is open. An antivirus or OneDrive soon lets go of it.
_WAITS_S = (0.02, 0.08, 0.2, 0.4, 0.8)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace ``path`` with ``content`` in one step."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(_bytes(content))
            file.flush()
            os.fsync(file.fileno())
        move(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def move(path: Path, target: Path) -> None:
    """Rename ``path``, with a moment's patience for a program that has either open."""
    for wait_s in _WAITS_S:
        try:
            path.replace(target)
        except PermissionError:
            time.sleep(wait_s)
        else:
            return
    path.replace(target)


def write_though_open(path: Path, content: str) -> bool:
    """Replace ``path``, or else write into it; False if another program allows neither."""
    try:
        write_atomically(path, content)
    except PermissionError:
        if not path.is_file():
            raise
        try:
            with path.open("r+b") as file:
                file.write(_bytes(content))
                file.truncate()
                os.fsync(file.fileno())
        except PermissionError:
            return False
    return True


def beside(path: Path) -> Path:
    """A free name for what cannot take the place of ``path``: results-2.csv."""
    names = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return next(name for name in names if not name.exists())


def _bytes(content: str | bytes) -> bytes:
    return content.encode(errors="replace") if isinstance(content, str) else content


def safe_cell(text: str) -> str:
    """``text`` as a table cell that no spreadsheet runs as a formula."""
    return f"'{text}" if _needs_guard(text) else text


def plain_cell(cell: str) -> str:
    """Undo `safe_cell`."""
    return cell[1:] if cell.startswith("'") and _needs_guard(cell) else cell


def _needs_guard(text: str) -> bool:
    rest = text.lstrip("'")
    if not (rest.startswith(("\t", "\r")) or rest.lstrip().startswith(("=", "+", "-", "@"))):
        return False
    try:
        float(rest)
    except ValueError:
        return True
    return False
