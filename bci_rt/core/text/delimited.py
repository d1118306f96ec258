"""Finding the delimiter of a text table."""

import csv
import re
from collections.abc import Sequence

from bci_rt.core.text.numbers import is_missing, is_number

#: Stands for any run of spaces.
SPACES = " "
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
#: What a spreadsheet writes for a formula that failed, or for a cell too narrow for its number.
_FORMULA_ERROR = re.compile(r"#([¡¿]?[A-ZÁÉÍÓÚ]+(/0)?[!?]|N/[AD]|NV|#{3,}(?=[,;\t]))")


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line, unquoted and trimmed."""
    try:
        text = line.strip() if delimiter == SPACES else line
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.replace("\u00a0", " ").strip() for cell in cells]


def find_delimiter(lines: Sequence[str], candidates: str = "\t;|,") -> str:
    """The delimiter of a table that starts with ``lines``.

    It is the first candidate that splits most lines, so a semicolon wins over the decimal
    commas between semicolons. A table of one column gets one that leaves its cells whole.
    """
    lines = [line for line in lines if line.strip()]
    if lines and (hint := _EXCEL_HINT.fullmatch(lines[0].strip(" "))):
        return hint[1]
    lines = [line for line in lines if not is_comment(line)] or lines
    if _is_one_column(lines):
        return ";"
    shares = {delimiter: _share_split(lines, delimiter) for delimiter in candidates}
    enough = 0.75 * max(shares.values())
    first, *others = (delimiter for delimiter, share in shares.items() if share >= enough)
    # A mark inside a column of text splits every row, but not the header above them.
    start = next((i for i, line in enumerate(lines) if len(split_line(line, first)) > 1), 0)
    for other in others if start else ():
        widths = {len(split_line(line, other)) for line in lines[start - 1 :]}
        if other != SPACES and len(widths) == 1:
            return other
    return first


def is_comment(line: str) -> bool:
    """Whether a line is a remark or Excel's delimiter hint, rather than a row."""
    bare = line.lstrip('" ')
    remark = bare.startswith(("#", "%", "//")) and not _FORMULA_ERROR.match(bare)
    return remark or bool(_EXCEL_HINT.fullmatch(line))


def _share_split(lines: Sequence[str], delimiter: str) -> float:
    return sum(len(split_line(line, delimiter)) > 1 for line in lines) / max(len(lines), 1)


def _is_one_column(lines: Sequence[str]) -> bool:
    """Whether the lines are single numbers, in which "1,5" is not two cells."""
    if len(lines) < 2 or not all(is_number(line) or is_missing(line) for line in lines[1:]):
        return False
    if is_number(lines[0]) and "," in lines[0]:
        # With no heading, only what no pair of whole numbers looks like can tell.
        return any(re.search(r"^-0,|,0\d", line) for line in lines)
    return not any(mark in lines[0] for mark in ",;\t|")
