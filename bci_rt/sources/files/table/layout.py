"""The shape of a text table of samples, worked out from its first lines."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, pairwise, takewhile
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.montage import site
from bci_rt.core.terms import quoted
from bci_rt.core.text import numbers
from bci_rt.core.text.delimited import find_delimiter, is_comment, split_line
from bci_rt.core.text.files import decode, detect_encoding
from bci_rt.sources.columns import check_column_count
from bci_rt.sources.units import microvolts_per

SECONDS_PER = {
    "s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6,
    "μs": 1e-6,
}  # fmt: skip
_HEAD_BYTES, _HEAD_LINES, _HEAD_CELLS = 1 << 20, 300, 10_000
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]*(?:rate|freq[a-z]*)|frecuencia de muestreo|\b(?:fs|srate|sfreq)"
    r"|sampling(?=:)|time(?=:\d+hz))(?:[\s_(\[]*hz[)\]]?)?[\s\":=,;]*(?:eeg_)?"
    r"(\d+(?:[.,]\d+(?=\s*k?hz)|\.\d+)?)\s*(khz)?",
    re.IGNORECASE,
)
_UNIT_IN_NAME = re.compile(r"(.+?)\s*(?:[(\[]([^()\[\]]*)[)\]]|[_/ ]([uµμmn]V|V|ms|us|s))")


@dataclass(frozen=True)
class Layout:
    """How to split a table, and what stands above its samples."""

    encoding: str
    delimiter: str
    decimal: str
    thousands: str | None
    #: Some columns take a decimal comma, though ``decimal`` is the point.
    both_marks: bool
    #: The lines before the first row of samples.
    preamble: list[str]
    #: The heading and unit of each column; "" where there is none.
    names: list[str]
    units: list[str]
    #: The first cells of each column.
    cells: list[list[str]]
    #: Whether each column holds numbers, or nothing yet.
    numeric: list[bool]
    #: A comma and a space separate the columns, and a comma between digits is a decimal mark.
    tight_commas: bool = False

    @property
    def stated_rate_hz(self) -> float | None:
        """The sampling rate that a line above the samples gives, if one does."""
        match = _RATE.search("\n".join(self.preamble))
        return float(match[1].replace(",", ".")) * (1000 if match[2] else 1) if match else None

    @property
    def from_openbci(self) -> bool:
        """Whether the remarks at the top are those of OpenBCI's GUI."""
        return bool(re.search(r"%\s*(OpenBCI|OBCI)", "\n".join(self.preamble)))

    def values(self, index: int) -> list[float]:
        """The numbers among the first cells of column ``index``, in the file's own unit."""
        parsed = (numbers.parse_number(cell, self.decimal) for cell in self.cells[index])
        return [value for value in parsed if value is not None]


def detect_layout(path: Path) -> Layout:
    """Work out a table's encoding, delimiter, decimal mark and headings from its first 300 lines.

    Raises `InputError` if those lines hold no row of samples, or can be split in two ways.
    """
    encoding, lines = _head(path)
    delimiter = find_delimiter(lines, "\t;|, ")
    tight = delimiter == "," and _has_tight_commas(lines)
    rows = _rows([with_decimal_points(line) for line in lines] if tight else lines, delimiter, path)
    first = _first_row_of_samples(rows, path)
    body = [row for row in rows[first:] if row and not is_comment(row[0])]
    width = max(map(len, body[:-1] or body))
    names, units = _headings(rows[:first], body, width, path)
    check_column_count(len(names), quoted(path.name))
    cells = [[row[i] if i < len(row) else "" for row in body] for i in range(len(names))]
    if delimiter == "," and not any(names):
        _check_not_split(cells, path)
    numeric = [_is_numeric(column) is not False for column in cells]
    both_marks = delimiter != "," and _uses_both_marks(list(compress(cells, numeric)))
    if both_marks:
        cells = [[cell.replace(",", ".") for cell in column] for column in cells]
    written = [cell for i, column in enumerate(cells) if numeric[i] for cell in column]
    decimal, thousands = _marks(written, delimiter)
    return Layout(
        encoding,
        delimiter,
        decimal,
        thousands,
        both_marks,
        lines[:first],
        names,
        units,
        cells,
        numeric,
        tight,
    )


def with_decimal_points(text: str) -> str:
    """``text`` with a point for each comma that stands between two digits."""
    return re.sub(r"(?<=\d),(?=\d)", ".", text)


def _has_tight_commas(lines: Sequence[str]) -> bool:
    """OpenBCI's GUI writes "0, 61379,36, 49492,89" where the locale has a decimal comma."""
    rows = [line.split(", ") for line in lines[len(lines) // 2 :] if line.strip()]
    cells = [cell.strip() for row in rows for cell in row if "," in cell.rstrip(", ")]
    return (
        bool(cells)
        and all(len(row) > 1 for row in rows[:-1] or rows)
        and all(re.fullmatch(r"[-+]?[\d:]+,\d+([eE][-+]?\d+)?", cell) for cell in cells)
    )


def _check_not_split(columns: Sequence[list[str]], path: Path) -> None:
    """With no headings to count, only leading zeros show that numbers were cut at their commas."""
    for number, (whole, part) in enumerate(pairwise(columns), start=1):
        digits = all(
            re.fullmatch(r"-?\d*,\d*", f"{a},{b}") for a, b in zip(whole, part, strict=True)
        )
        padded = [any(re.fullmatch(r"-?0\d+", cell) for cell in cells) for cells in (whole, part)]
        if digits and padded == [False, True]:
            raise InputError(
                _(
                    'Columns {number} and {next} of "{path}" look like one number, cut at its '
                    "decimal comma.",
                    number=number,
                    next=number + 1,
                    path=path,
                ),
                _(
                    "Name every column, and if decimals take a comma, separate the values with "
                    "semicolons."
                ),
            )


def _head(path: Path) -> tuple[str, list[str]]:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    text = decode(head)
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(
            _('"{path}" is a workbook or an archive, not a recording.', path=path),
            _("Save the sheet as CSV, or unpack the archive."),
        )
    if "\0" in text.rstrip("\0"):
        raise _no_recording(path)
    lines = text.rstrip("\0").split("\n", _HEAD_LINES)
    cut = len(lines) > _HEAD_LINES or (len(head) == _HEAD_BYTES and len(lines) > 1)
    return detect_encoding(head), lines[:-1] if cut else lines


def _rows(lines: Sequence[str], delimiter: str, path: Path) -> list[list[str]]:
    """Each line's cells, without the empty ones at its end."""
    rows: list[list[str]] = []
    n_cells = 0
    for line in lines:
        cells = split_line(line, delimiter)
        while cells and not cells[-1]:
            cells.pop()
        if sum(map(numbers.is_number, cells[:4])) > 1:
            check_column_count(len(cells), quoted(path.name))
        rows.append(cells)
        n_cells += len(cells)
        if n_cells > _HEAD_CELLS and len(rows) > 60:
            break
    return rows


def _is_numeric(cells: Sequence[str]) -> bool | None:
    """Whether most of the values are numbers; None if there are none."""
    present = [cell for cell in cells if not numbers.is_missing(cell)]
    return 2 * sum(map(_is_value, present)) > len(present) if present else None


def _is_value(cell: str) -> bool:
    return numbers.is_number(cell) or cell.lstrip("+-").casefold() in ("inf", "infinity")


def _first_row_of_samples(rows: Sequence[list[str]], path: Path) -> int:
    """The first row that has numbers, and no words, where the later rows have numbers."""
    filled = [i for i, row in enumerate(rows) if row and not is_comment(row[0])]
    later = [rows[i] for i in filled[len(filled) // 2 :]][-40:]
    width = min(max(map(len, later), default=0), 1000)
    wanted = [i for i in range(width) if _is_numeric([row[i] for row in later if i < len(row)])]
    for at, index in enumerate(filled):
        cells = [rows[index][i] for i in wanted if i < len(rows[index])]
        n_words = sum(not (_is_value(cell) or numbers.is_missing(cell)) for cell in cells)
        n_values = sum(_is_value(cell) or cell.casefold() == "nan" for cell in cells)
        below_heading = at > 0 and len(rows[filled[at - 1]]) >= max(wanted, default=0) + 1
        if n_values <= n_words or not (below_heading or 2 * n_values > len(wanted)):
            continue
        if below_heading or at > 9 or not _numbers_its_columns(rows[index], rows[index + 1 :]):
            while at > 1 and _is_event_row(rows[filled[at - 1]], rows[index], wanted):
                at -= 1
            return filled[at]
    raise _no_recording(path)


def _is_event_row(row: Sequence[str], below: Sequence[str], numeric: Sequence[int]) -> bool:
    """Whether a row has no numbers, but a date or time where the row below it has one."""
    shapes = [[re.sub(r"\d+", "0", cell) for cell in cells] for cells in (row, below)]
    dated = any("0" in own and own == other for own, other in zip(*shapes, strict=False))
    return dated and not any(row[i] for i in numeric if i < len(row))


def _numbers_its_columns(row: Sequence[str], below: Sequence[list[str]]) -> bool:
    """Whether a row is a header such as "0,1,2,3", "time,1,2,3" or "0,1,2,3,label"."""
    named = not _is_value(row[0])
    counted = list(takewhile(_is_value, row[named:]))
    if any(map(_is_value, row[named + len(counted) :])):
        return False
    if not counted or all(counted != [str(n + i) for i in range(len(counted))] for n in (0, 1)):
        return False
    # "0,1" could be a sample, but not in a table that writes no other number without decimals.
    whole = (cell.lstrip("-").isdigit() for later in below for cell in later)
    return (named and len(counted) > (len(row) - 1) / 2) or len(counted) > 3 or not any(whole)


def _headings(
    above: Sequence[list[str]], body: Sequence[list[str]], width: int, path: Path
) -> tuple[list[str], list[str]]:
    rows = [row for row in above if row]
    units = [""] * width
    if len(rows) > 1 and _is_second_header(rows[-2], rows[-1], width):
        units = [unit.strip("[]()") for unit in rows.pop()]
    names = _header_row(rows, width)
    if len(names) == width - 1 and [row[0] for row in body[:3]] == ["1", "2", "3"]:
        names = ["", *names]  # R writes row numbers with no heading.
    if 0 < len(names) < width:
        raise InputError(
            _(
                '"{path}" has {count} column names but {width} values in a row.',
                path=path,
                count=len(names),
                width=width,
            ),
            _(
                "Name every column, and if decimals take a comma, separate the values with "
                "semicolons."
            ),
        )
    names = names or [""] * width
    units = (units + [""] * len(names))[: len(names)]
    for index, name in enumerate(names):
        if match := _UNIT_IN_NAME.fullmatch(name):
            unit = match[2] or match[3] or ""
            if _is_unit(unit):
                names[index], units[index] = match[1], unit
    return names, units


def _is_second_header(upper: Sequence[str], lower: Sequence[str], width: int) -> bool:
    """Whether the lower of two rows holds units or the like, and the upper one the names."""
    if 2 * sum(map(_is_unit, lower)) >= min(width, 4) or all(map(numbers.is_missing, lower)):
        return True
    return len(upper) >= width and any(map(site, upper)) and not any(map(site, lower))


def _is_unit(text: str) -> bool:
    text = text.strip("[]()")
    return text.casefold() in SECONDS_PER or bool(microvolts_per(text) and not _is_value(text))


def _header_row(rows: Sequence[list[str]], width: int) -> list[str]:
    """The column names among the rows above the samples; none if there are only titles."""
    for row in rows:
        # Emotiv's TestBench lists them inside its one line of settings.
        if listed := next((cell for cell in row if cell.startswith("labels:")), None):
            return listed.removeprefix("labels:").split()
    for row in reversed(rows):
        names = [row[0].lstrip("#%/ "), *row[1:]]
        if not is_comment(row[0]):
            return list(row) if len(row) > 1 or width == 1 else []
        names = names[1:] if len(names) == width + 1 and not names[0] else names
        if len(names) == width and not any(mark in "".join(names) for mark in "=:"):
            return names
    return []


def _uses_both_marks(columns: Sequence[list[str]]) -> bool:
    """Whether some columns take a comma and others a point, as when times were kept as text."""
    commas = [column for column in columns if 2 * sum("," in cell for cell in column) > len(column)]
    points = [column for column in columns if any("." in cell for cell in column)]
    return bool(commas and points) and not any(column in points for column in commas)


def _marks(cells: Sequence[str], delimiter: str) -> tuple[str, str | None]:
    """The decimal mark, and the thousands separator if one is clearly in use."""
    proven = numbers.decimal_marks(cells)
    if len(proven) == 1:
        decimal = proven.pop()
    elif any("." in cell for cell in cells):
        decimal = "."
    else:
        decimal = "," if any("," in cell for cell in cells) else ""
    for separator in ",. \u00a0\u202f'".replace(decimal or ".", ""):
        if decimal and any(separator in cell and decimal in cell for cell in cells):
            return decimal, " " if separator.isspace() else separator
    return decimal or ("," if delimiter == ";" else "."), None


def _no_recording(path: Path) -> InputError:
    return InputError(
        _('"{path}" holds no samples in a format that bci-rt reads.', path=path),
        _(
            "Give an XDF, EDF, BDF or BCI2000 file, an EEG file that MNE reads, or a text table "
            "with one column for each channel."
        ),
    )
