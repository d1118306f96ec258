"""Writing an analysis's tables, without losing earlier ones."""

import contextlib
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.core.terms import term
from bci_rt.core.writing import beside, move, safe_cell, write_atomically

if TYPE_CHECKING:
    from pandas import DataFrame

RESULTS = "results.csv"
REPORT = "report.html"
FIGURES = "figures"


def write_results(table: "DataFrame", path: Path) -> Path:
    """Write ``table`` as `csv_text`, and give where it went."""
    return write_or_beside(path, csv_text(table))


def write_or_beside(path: Path, text: str | bytes) -> Path:
    """Gives where ``text`` went, which is beside ``path`` if another program has that open."""
    try:
        write_atomically(path, text)
    except PermissionError:
        if not path.is_file():
            raise
        write_atomically(path := beside(path), text)
    return path


def csv_text(table: "DataFrame", digits: int = 10) -> str:
    """CSV for UTF-8, whose text no spreadsheet runs as a formula."""
    guarded = table.copy()
    for name in table.columns:
        if table[name].dtype.kind == "O":
            guarded[name] = table[name].map(_guard)
    text = guarded.rename(columns=_guard).to_csv(index=False, float_format=f"%.{digits}g")
    # Without this mark, Excel reads accents in the system's code page.
    return text if text.isascii() else f"\ufeff{text}"


def kept_beside(path: Path, written: Path) -> str:
    """What to say of a table that could not go where it was meant to."""
    return _(
        '"{path}" is open in another program, so it stays as it was. The new one is "{written}".',
        path=path,
        written=written,
    )


def check_out(folder: Path) -> None:
    """Refuse, before any work is done, an ``--out`` that results can't go into."""
    if folder.exists() and not folder.is_dir():
        raise InputError(
            _('{out} "{folder}" is a file.', folder=folder, out=Option("out")), _("Name a folder.")
        )
    for marker, owner in (("session.json", "session"), ("study.toml", "study")):
        if (folder / marker).exists():
            raise InputError(
                _(
                    '{out} "{folder}" holds a {owner}, which has a report of its own.',
                    folder=folder,
                    owner=term(owner),
                    out=Option("out"),
                ),
                _('Name another folder, such as "{folder}".', folder=folder / "analysis"),
            )


def make_room(folder: Path, extra: Iterable[str] = ()) -> Path | None:
    """Make ``folder``, and move an earlier run's files into a subfolder, which is returned.

    ``extra`` names the files to move besides results.csv, report.html and the figures. One that
    another program has open stays.
    """
    check_out(folder)
    folder.mkdir(parents=True, exist_ok=True)
    names = dict.fromkeys([RESULTS, *extra, REPORT, FIGURES])
    found = [folder / name for name in names if (folder / name).exists()]
    if not found:
        return None
    kept = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
    kept.mkdir()
    for path in found:
        with contextlib.suppress(PermissionError):
            move(path, kept / path.name)
    return kept


def recording_names(paths: Sequence[Path]) -> list[str]:
    """Each input's name; where names clash, with enough parent folders to tell them apart."""
    parts = [
        (path if path.name not in ("", "..") else path.resolve()).absolute().parts for path in paths
    ]
    names = []
    for path, own in zip(paths, parts, strict=True):
        if parts.count(own) > 1:
            raise InputError(_('"{path}" is given twice.', path=path), _("Give each input once."))
        rivals = [other for other in parts if other != own and other[-1] == own[-1]]
        depth = next(n for n in count(1) if all(other[-n:] != own[-n:] for other in rivals))
        names.append("/".join(own[-depth:]))
    return names


def _guard(cell: object) -> object:
    return safe_cell(cell) if isinstance(cell, str) else cell
