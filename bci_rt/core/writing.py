"""Writing files so that a crash leaves the old or the new one, and text stays text."""

import os
from pathlib import Path


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace ``path`` with ``content`` in one step."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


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
