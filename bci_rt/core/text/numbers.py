"""Numbers as people and spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable

MISSING = frozenset(
    ("", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "nan", "null", "none", "nd", "n/d")
) | {"n.d.", "#n/a", "#n/d", "<na>"}

_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_WRITTEN = {
    decimal: re.compile(
        rf"[-+]?(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|(?=[{decimal}]\d))"
        rf"(?:[{decimal}]\d*)?{_EXPONENT}",
        re.ASCII,
    )
    for decimal, group in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cell.strip().casefold() in MISSING


def parse_number(cell: str, decimal: str) -> float | None:
    """The finite number in ``cell``, given the decimal mark; None if it holds anything else."""
    text = _SPACES.sub("", cell.strip().replace("\u2212", "-"))
    if not _WRITTEN[decimal].fullmatch(text):
        return None
    value = float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
    return value if math.isfinite(value) else None


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that it can be read with."""
    values = {decimal: parse_number(cell, decimal) for decimal in ".,"}
    return {decimal: value for decimal, value in values.items() if value is not None}


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return bool(readings(cell))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell proves to be decimal: "1,5" does, and "1,500" does not."""
    proofs = (readings(cell) for cell in cells if "." in cell or "," in cell)
    return {mark for proof in proofs if len(proof) == 1 for mark in proof}
