"""Clinicians' tables, as CSV, TSV or Excel files saved in any locale."""

import csv
import functools
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_TABLE_BYTES, MAX_TABLE_CELLS
from bci_rt.core.messages import _
from bci_rt.core.text import numbers
from bci_rt.core.text.delimited import find_delimiter, is_comment
from bci_rt.core.text.files import decode, read_bytes
from bci_rt.core.text.workbook import Cells, read_workbook
from bci_rt.core.writing import plain_cell

if TYPE_CHECKING:
    import pandas as pd

_MOST_TITLES, _MOST_SUMMARY_ROWS = 30, 6
_SUMMARY = re.compile(
    r"(grand )?(total|totales|sum|suma|mean|media|average|promedio|median|mediana)"
    r"( general| ?[(±].*)?:?"
)
_SPREAD = re.compile(r"s\.?d\.?|d\.?[et]\.?|sem?|n|iqr|(std|standard|desv|m[iíaá][nx]|rang).*")
_BRACKETED = re.compile(r"-+|[(\[](\D*|0 ?[-–] ?\d+)[)\]]")
_UNIT = re.compile(
    r"N|(?i:newtons?|kgf?|lb[sf]?|libras|kpa|[mµμu]?[sv]|[mµμu]v[·* ]?ms|points|puntos|pts)"
)
#: No-break spaces, and the full-width letters and digits of East Asian keyboards.
_PLAIN = {0xA0: 0x20} | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class _Row(NamedTuple):
    line: int
    #: Without the empty cells at its end.
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


def read_table(path: Path) -> "pd.DataFrame":
    """Read a table. Columns of numbers are floats, with NaN where missing; the others are text.

    Of a workbook it is the first sheet with several columns, since a cover sheet has only lines
    of text. `Sheet.table` says what is left out.
    """
    sheets = read_sheets(path)
    wide = (s for s in sheets if any(sum(map(bool, cells)) > 1 for __, cells in s.lines))
    chosen = next(wide, sheets[0])
    table = chosen.table()
    table.attrs["other_sheets"] = [sheet.name for sheet in sheets if sheet is not chosen]
    return table


class Sheet(NamedTuple):
    """One sheet of a workbook, or all of a text table, which has no name."""

    path: Path
    name: str
    lines: list[tuple[int, list[str]]]
    delimiter: str
    suffixes: Mapping[int, set[str]] = {}

    def table(self) -> "pd.DataFrame":
        """Titles above the header, units below it, totals at the end and empty rows are left out.

        Its ``attrs`` keep them: "titles", "summary_rows", and by column "groups" and "units".
        """
        import pandas as pd

        path = self.path
        titles, above, header, body = _split_header(_tidy(self.lines), path)
        units = [row for row in body if _is_units(row)]
        body = [row for row in body if _is_case(row)]
        rows = _without_summary(body)
        groups = _groups(above, header)
        if _needs_groups(above, header):
            both = (f"{groups.get(i, '')} {cell}".strip() for i, cell in enumerate(header.cells))
            header, groups = _Row(header.line, [*both, *above.cells[len(header.cells) :]]), {}
        names = _column_names(header, rows, path)
        if len(names) * len(rows) > MAX_TABLE_CELLS:
            raise _too_large(path)

        # Only an ambiguous cell asks for it, since it reads the whole table again.
        @functools.cache
        def usual() -> set[str]:
            marks = numbers.decimal_marks(cell for row in rows for cell in row.cells)
            return marks or {"\t": set(), ";": {".", ","}}.get(self.delimiter, {"."})

        table = pd.DataFrame({n: _column(rows, i, n, usual, path) for i, n in names.items()})
        table.attrs = {
            "titles": [cell for row in titles for cell in row.filled],
            "summary_rows": [row.filled[0] for row in body[len(rows) :]],
            "groups": {name: groups[i] for i, name in names.items() if groups.get(i)},
            "units": {name: self._unit(i, units) for i, name in names.items()},
        }
        return table

    def _unit(self, column: int, rows: Sequence[_Row]) -> str:
        shown = filter(_UNIT.fullmatch, sorted(self.suffixes.get(column, ())))
        return " ".join(dict.fromkeys([*(row.cell(column) for row in rows), *shown])).strip("- ")


def read_sheets(path: Path) -> list[Sheet]:
    """Every visible sheet with anything in it; at least one, though it may be empty."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    if data.startswith(b"PK\x03\x04"):
        sheets = read_workbook(data, path) or {"": Cells([], {})}
        return [
            Sheet(path, name, list(enumerate(rows, 1)), "", suffixes)
            for name, (rows, suffixes) in sheets.items()
        ]
    text = decode(data)
    if data.startswith(_OLD_EXCEL) or "\0" in text:
        raise InputError(
            _('"{path}" is not a text table or an .xlsx workbook.', path=path),
            _("Save it from your spreadsheet as .xlsx or CSV."),
        )
    delimiter = find_delimiter(text[:200_000].split("\n")[:200])
    if text.count(delimiter) + text.count("\n") > MAX_TABLE_CELLS:
        raise _too_large(path)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, row) for row in reader]
    except csv.Error as error:
        raise InputError(
            _(
                '"{path}" cannot be read at line {line_num}: {error}.',
                path=path,
                line_num=reader.line_num,
                error=error,
            ),
            _("Look for a quotation mark that is never closed."),
        ) from None
    _check_quotes_close(text, rows, path)
    return [Sheet(path, "", rows, delimiter)]


def _check_quotes_close(text: str, rows: Sequence[tuple[int, list[str]]], path: Path) -> None:
    """An open quotation mark would swallow every later row into one cell."""
    last = rows[-1][1] if rows else []
    if last and "\n" in last[-1].strip() and not text.rstrip().endswith('"'):
        line = rows[-2][0] + 1 if len(rows) > 1 else 1
        raise InputError(
            _(
                '"{path}" has a quotation mark in line {line} that is never closed.',
                path=path,
                line=line,
            ),
            _("Close it or remove it."),
        )


def _tidy(lines: Sequence[tuple[int, list[str]]]) -> list[_Row]:
    rows = []
    for line, raw in lines:
        cells = [unicodedata.normalize("NFC", plain_cell(cell)) for cell in raw]
        cells = [cell.translate(_PLAIN).strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(_Row(line, cells))
    return rows


def _split_header(rows: list[_Row], path: Path) -> tuple[list[_Row], _Row, _Row, list[_Row]]:
    """The titles, the row that groups the headings, the header and the rows below it."""
    if not rows:
        raise InputError(
            _('"{path}" is empty.', path=path), _("It needs a header row, and a row for each case.")
        )
    at = next(i for i in range(len(rows)) if i == _MOST_TITLES or not _is_title(rows, i))
    if at + 1 < len(rows) and _subdivides(rows[at + 1], rows[at]):
        at += 1
    header, above = rows[at], _Row(0, [])
    if at and rows[at - 1].line == header.line - 1 and _may_group(rows[at - 1], header):
        above = rows[at - 1]
    body = [row for row in rows[at + 1 :] if row.cells not in (header.cells, above.cells)]
    if body and body[0].cell(0) == header.cell(0):
        # Headings that are merged down into a row of units.
        own = _Row(0, ["" if c == header.cell(i) else c for i, c in enumerate(body[0].cells)])
        body[0] = own if _is_units(own) else body[0]
    return rows[: at - bool(above.cells)], above, header, body


def _subdivides(lower: _Row, upper: _Row) -> bool:
    """Whether a row holds the parts of the headings above it, as "pre" and "post" under "FMA"."""
    parts = [cell for i, cell in enumerate(lower.cells) if cell and cell != upper.cell(i)]
    spreads = any(cell and not upper.cell(i) for i, cell in enumerate(lower.cells))
    tries = "".join(filter(numbers.is_number, parts)).replace("123", "")
    return spreads and not tries and bool(upper.cell(0)) and lower.cell(0) in ("", upper.cell(0))


def _may_group(upper: _Row, header: _Row) -> bool:
    """A title starts in the first column and stands alone, or is followed by a value."""
    if is_comment(upper.cells[0]) or len(upper.cells) < 2:
        return False
    return _needs_groups(upper, header) or not (upper.cells[0] and upper.cells[1])


def _needs_groups(upper: _Row, header: _Row) -> bool:
    """Whether the header alone would leave a column unnamed, or name two alike."""
    unnamed = any(cell and not header.cell(i) for i, cell in enumerate(upper.cells))
    alike = len(set(header.filled)) < len(header.filled)
    return bool(upper.cells) and (
        alike or _subdivides(header, upper) or (unnamed and not upper.cell(0))
    )


def _groups(upper: _Row, header: _Row) -> dict[int, str]:
    """What stands over each heading. A merged cell has its text only in its first column."""
    groups, reaching = {}, ""
    for index, heading in enumerate(header.cells):
        own = upper.cell(index)
        groups[index] = "" if own == heading != "" else own or (reaching if heading else "")
        if own:
            reaching = "" if heading in ("", own) else own
    return groups


def _is_units(row: _Row) -> bool:
    """Whether a row is nothing but dashes, and units that are in brackets or well known."""
    bare = all(_BRACKETED.fullmatch(cell) or _UNIT.fullmatch(cell) for cell in row.filled)
    return bare and (not row.cell(0) or bool(_BRACKETED.fullmatch(row.cell(0))))


def _is_case(row: _Row) -> bool:
    """False for a remark, and for a row of units."""
    return not (_is_units(row) or (len(row.cells) == 1 and row.cells[0].startswith(("# ", "```"))))


def _without_summary(rows: list[_Row]) -> list[_Row]:
    """A closing row of totals or means would count as one more patient."""
    names = [row.filled[0].casefold() for row in rows]
    for at in range(max(1, len(rows) - _MOST_SUMMARY_ROWS), len(rows)):
        if _SUMMARY.fullmatch(names[at]):
            # In a long table, "total" or "mean" can be the name of a measure.
            below = (_SUMMARY.fullmatch(name) or _SPREAD.fullmatch(name) for name in names[at:])
            return rows[:at] if all(below) and names[at] not in names[:at] else rows
    return rows


def _is_title(rows: Sequence[_Row], at: int) -> bool:
    """Whether a row is a lone cell or a remark over wider rows, or stands over fuller headings."""
    own, below = rows[at], rows[at + 1 : at + 1 + _MOST_TITLES]
    fuller = [row for row in below if len(row.filled) > len(own.filled)]
    if not fuller:
        return False
    if len(own.filled) == 1 and (len(own.cells) == 1 or len(fuller[0].filled) > 2):
        return True
    words = [cell for cell in fuller[0].filled if not numbers.is_missing(cell)]
    headings = len(words) == len(fuller[0].filled) and not any(map(numbers.is_number, words))
    # Where all is text, a header with an empty cell stands over fuller rows too.
    has_numbers = any(numbers.is_number(cell) for row in below for cell in row.cells)
    wider = len(fuller[0].cells) > len(own.cells)
    return is_comment(own.cells[0]) or (headings and (has_numbers or wider))


def _column_names(header: _Row, rows: Sequence[_Row], path: Path) -> dict[int, str]:
    """The name of each column that has a heading or values, by its position."""
    if all(numbers.is_number(cell) for cell in header.filled):
        raise InputError(
            _(
                '"{path}" has numbers in line {line}, where the column names should be.',
                path=path,
                line=header.line,
            ),
            _("Add a first row that names each column."),
        )
    if long := next((row for row in rows if len(row.cells) > len(header.cells)), None):
        raise InputError(
            _(
                '"{path}" has {count} cells in line {line}, but its header has {count2}.',
                path=path,
                count=len(long.cells),
                line=long.line,
                count2=len(header.cells),
            ),
            _(
                "Name every column, and if decimals take a comma, save the table with semicolons "
                "or as .xlsx."
            ),
        )
    used = {index for row in rows for index, cell in enumerate(row.cells) if cell}
    names = {
        index: " ".join(name.split()) or f"column {index + 1}"
        for index, name in enumerate(header.cells)
        if name or index in used
    }
    if repeated := [name for name, count in Counter(names.values()).items() if count > 1]:
        raise InputError(
            _(
                '"{path}" has more than one column named "{repeated}".',
                path=path,
                repeated=repeated[0],
            ),
            _("Give each column a name of its own."),
        )
    return names


def _column(
    rows: Sequence[_Row], index: int, name: str, usual: Callable[[], set[str]], path: Path
) -> list[float] | list[str]:
    """One column's values. ``usual`` gives the decimal marks that the rest of the table uses."""
    cells = [row.cell(index) for row in rows]
    options = [{".": math.nan} if numbers.is_missing(c) else numbers.readings(c) for c in cells]
    if not all(options):
        return cells
    marks = numbers.decimal_marks(cells)
    grouped = any("." in cell and "," in cell for cell in cells)
    values = []
    for row, cell, option in zip(rows, cells, options, strict=True):
        if len(set(option.values())) == 1:
            values.append(next(iter(option.values())))
        elif (mark := _decimal_mark(cell, grouped, marks or usual())) is not None:
            values.append(option[mark])
        else:
            raise InputError(
                _(
                    '"{path}" has {cell} in line {line}, column "{name}", which could be '
                    "{option:g} or {option2:g}.",
                    path=path,
                    cell=cell,
                    line=row.line,
                    name=name,
                    option=min(option.values(), key=abs),
                    option2=max(option.values(), key=abs),
                ),
                _(
                    "Write numbers with no thousands separator and one kind of decimal mark, or "
                    "save the table as .xlsx."
                ),
            )
    return values


def _decimal_mark(cell: str, grouped: bool, marks: set[str]) -> str | None:
    """The decimal mark to read a cell such as "1,234" with; None if nothing settles it.

    ``grouped`` says that another cell of its column has both marks, as "1.234,5" has.
    """
    if grouped:
        return next(iter(marks)) if len(marks) == 1 else None
    own = "," if "," in cell else "."
    return own if own in marks or (own == "." and not marks) else None


def _too_large(path: Path) -> InputError:
    return InputError(
        _(
            '"{path}" has over {max_table_cells:,} cells, the limit for a table.',
            path=path,
            max_table_cells=MAX_TABLE_CELLS,
        ),
        _("Check that it is the right file, or keep only the columns that you need."),
    )
