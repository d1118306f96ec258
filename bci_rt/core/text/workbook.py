"""The cells of an Excel workbook, as the text that a CSV file would hold."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_TABLE_BYTES, MAX_TABLE_CELLS
from bci_rt.core.messages import _
from bci_rt.core.text.numbers import is_number

_MOST_UNPACKED_BYTES = 5 * MAX_TABLE_BYTES
#: A cell, its formula and its value.
_TAGS_PER_CELL = 3
_EXCELS_COLUMNS = 16_384
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')


class Cells(NamedTuple):
    rows: list[list[str]]
    #: By column, the words that its format shows beside numbers, as the N of "88 N".
    suffixes: dict[int, set[str]]


def read_workbook(data: bytes, path: Path) -> dict[str, Cells]:
    """Each visible sheet that has any rows, by its name. Formulas give saved results."""
    import openpyxl

    try:
        check_size(io.BytesIO(data), path)
        # openpyxl warns about styles and extensions, which do not touch the values.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets, room = {}, MAX_TABLE_CELLS
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    cells = sheets[sheet.title] = _cells(sheet, room, path)
                    room -= sum(map(len, cells.rows))
                    _fill_merged(cells.rows, sheet)
            return {name: cells for name, cells in sheets.items() if any(map(any, cells.rows))}
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in zip, XML or openpyxl's own ways.
        raise InputError(
            _('"{path}" is not a readable Excel workbook ({error}).', path=path, error=error),
            _("Save it from your spreadsheet as .xlsx or CSV."),
        ) from None


def check_size(workbook: Path | IO[bytes], path: Path) -> None:
    """Refuse a workbook that is over the limits, without parsing it.

    openpyxl parses a whole row, or all shared texts, before any cell can be counted.
    """
    n_cells = n_tags = n_in_row = 0
    with zipfile.ZipFile(workbook) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MOST_UNPACKED_BYTES:
            raise _too_large(path)
        for name, xml in _xml_pieces(archive):
            n_tags += (n_marks := xml.count(b"<")) - xml.count(b"</")
            if "worksheets/" in name:
                n_cells += sum(xml.count(b"<c" + end) for end in (b" ", b">", b"/"))
                n_in_row = 0 if b"row" in xml else n_in_row + n_marks
            if (
                n_cells > MAX_TABLE_CELLS
                or n_tags > _TAGS_PER_CELL * MAX_TABLE_CELLS
                or n_in_row > 2 * _TAGS_PER_CELL * _EXCELS_COLUMNS
            ):
                raise _too_large(path)


def _xml_pieces(archive: zipfile.ZipFile) -> Iterator[tuple[str, bytes]]:
    for name in archive.namelist():
        with archive.open(name) as member:
            while name.endswith(".xml") and (piece := member.read(1 << 16)):
                yield name, piece


def _cells(sheet: Any, room: int, path: Path) -> Cells:
    # Some programs write a wrong sheet size, which would cut the table or pad it hugely.
    sheet.reset_dimensions()
    cells, n_cells = Cells([], {}), 0
    for row in sheet.iter_rows():
        n_cells += max(len(row), 1)
        if n_cells > room:
            raise _too_large(path)
        cells.rows.append([_text(cell.value) for cell in row])
        for column, cell in enumerate(row):
            if isinstance(cell.value, int | float):
                literals = _LITERAL.findall((cell.number_format or "").partition(";")[0])
                if suffix := "".join(map("".join, literals)).strip():
                    cells.suffixes.setdefault(column, set()).add(suffix)
    return cells


def _fill_merged(rows: list[list[str]], sheet: Any) -> None:
    """A name or code that is merged over several rows holds for each. A score is not copied."""
    from openpyxl.utils import column_index_from_string

    # openpyxl gives merged cells only when it loads a whole sheet, styles and all.
    with sheet._get_source() as source:
        merged = _MERGED.findall(source.read())
    done = 0
    for letters, top, bottom in merged:
        column, first = column_index_from_string(letters.decode()) - 1, int(top)
        text = "".join(rows[first - 1][column : column + 1]) if first <= len(rows) else ""
        if column == 0 or not is_number(text):
            for row in rows[first : int(bottom)] if text and done < MAX_TABLE_CELLS else ():
                done += 1
                if any(row):
                    row += [""] * (column + 1 - len(row))
                    row[column] = text


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A fourth decimal keeps 1.234 from looking like a number with a thousands separator.
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    return "" if value is None else str(value)


def _too_large(path: Path) -> InputError:
    return InputError(
        _(
            '"{path}" is over the limit for a workbook: {max_table_cells:,} cells, or '
            "{most_unpacked_bytes:g} MB unpacked.",
            path=path,
            max_table_cells=MAX_TABLE_CELLS,
            most_unpacked_bytes=_MOST_UNPACKED_BYTES / 1e6,
        ),
        _("Copy the table that you need to a new file."),
    )
