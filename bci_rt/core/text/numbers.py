"""Numbers as people and spreadsheets write them, with a decimal point or a decimal comma."""

import functools
import math
import re
from collections.abc import Iterable

from babel import Locale
from babel.numbers import parse_decimal

MISSING = frozenset(
    ("", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "nan", "null", "none", "nd", "n/d")
) | {"n.d.", "#n/a", "#n/d", "<na>"}

_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
#: By decimal mark, what may be a number: plain digits, or else digits in groups of three. Babel
#: is slow to refuse the rest, and would take "1_01", which is someone's code, for a number.
_SHAPES = {
    ".": re.compile(r"[-+]?([0-9.]+([eE][-+]?[0-9]+)?|[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?)"),
    ",": re.compile(r"[-+]?([0-9,]+([eE][-+]?[0-9]+)?|[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?)"),
}
#: A locale for each decimal mark. The other mark separates thousands there.
_LOCALES = {".": Locale("en"), ",": Locale("de")}


def is_missing(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cell.strip().casefold() in MISSING


# A table's cells are looked at several times.
@functools.lru_cache(maxsize=1 << 15)
def parse_number(cell: str, decimal: str) -> float | None:
    """The finite number in ``cell``, given the decimal mark; None if it holds anything else."""
    text = _SPACES.sub("", cell.strip().replace("\u2212", "-"))
    if not _SHAPES[decimal].fullmatch(text):
        return None
    try:
        value = float(parse_decimal(text.removeprefix("+"), _LOCALES[decimal], strict=True))
    except (ValueError, ArithmeticError):
        return None
    return value if math.isfinite(value) else None


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that it can be read with."""
    values = {decimal: parse_number(cell, decimal) for decimal in ".,"}
    return {decimal: value for decimal, value in values.items() if value is not None}


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return any(parse_number(cell, decimal) is not None for decimal in ".,")


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell proves to be decimal: "1,5" does, and "1,500" does not."""
    proofs = (readings(cell) for cell in cells if "." in cell or "," in cell)
    return {mark for proof in proofs if len(proof) == 1 for mark in proof}
