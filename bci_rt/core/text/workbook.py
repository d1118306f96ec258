"""The cells of an Excel workbook, as the text that a CSV file would hold."""

import datetime
import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_TABLE_BYTES, MAX_TABLE_CELLS
from bci_rt.core.messages import _

_MOST_UNPACKED_BYTES = 5 * MAX_TABLE_BYTES


def read_workbook(data: bytes, path: Path) -> list[list[str]]:
    """The rows of the first visible sheet that has any. Formulas give their saved results."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise _too_large(path)
        # openpyxl warns about styles and extensions, which do not touch the values.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = (_rows(s, path) for s in book.worksheets if s.sheet_state == "visible")
            return next((rows for rows in sheets if any(map(any, rows))), [])
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in zip, XML or openpyxl's own ways.
        raise InputError(
            _('"{path}" is not a readable Excel workbook ({error}).', path=path, error=error),
            _("Save it from your spreadsheet as .xlsx or CSV."),
        ) from None


def _rows(sheet: Any, path: Path) -> list[list[str]]:
    # Some programs write a wrong sheet size, which would cut the table or pad it hugely.
    sheet.reset_dimensions()
    rows, n_cells = [], 0
    for values in sheet.iter_rows(values_only=True):
        n_cells += max(len(values), 1)
        if n_cells > MAX_TABLE_CELLS:
            raise _too_large(path)
        rows.append([_text(value) for value in values])
    return rows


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
            most_unpacked_bytes=_MOST_UNPACKED_BYTES / 1000000.0,
        ),
        _("Copy the table that you need to a new file."),
    )
