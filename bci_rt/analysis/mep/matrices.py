"""A matrix of numbers from a MAT, NPY or text file."""

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_SWEEP_FILE_BYTES
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.core.text import numbers
from bci_rt.core.text.delimited import find_delimiter, is_comment, split_line
from bci_rt.core.text.files import decode, read_bytes

SUFFIXES = (".mat", ".npy", ".csv", ".tsv", ".txt")
#: Anything smaller is a setting or a list of intensities, not EMG.
_LEAST_SAMPLES = 50


def read_matrix(path: Path, variable: str | None = None) -> FloatArray:
    """The file's numbers as stored, in two dimensions. ``variable`` picks one of a MAT file's."""
    data = read_bytes(path, MAX_SWEEP_FILE_BYTES)
    suffix = path.suffix.lower()
    if suffix == ".mat":
        array = _from_mat(data, path, variable)
    else:
        array = _from_npy(data, path) if suffix == ".npy" else _from_text(decode(data), path)
    matrix = np.atleast_2d(np.squeeze(array))
    if not _is_signal(matrix) or matrix.ndim > 2:
        raise InputError(
            _(
                '"{path}" holds an array of shape {array} and type {dtype}, which is not a matrix '
                "of sweeps.",
                path=path,
                array=np.shape(array),
                dtype=matrix.dtype,
            ),
            _("Save one muscle's sweeps, samples by sweeps."),
        )
    return matrix.astype(np.float64)


def _is_signal(value: Any) -> bool:
    return (
        isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size >= _LEAST_SAMPLES
    )


def _from_npy(data: bytes, path: Path) -> Any:
    try:
        return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except Exception as error:
        raise InputError(
            _('"{path}" cannot be read as NPY: {error}.', path=path, error=error),
            _("Save an array of numbers with numpy.save."),
        ) from None


def _from_mat(data: bytes, path: Path, variable: str | None) -> Any:
    from scipy.io import loadmat

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            arrays = dict(_arrays(loadmat(io.BytesIO(data), simplify_cells=True)))
    except Exception as error:
        cause = _("it is in version 7.3") if isinstance(error, NotImplementedError) else error
        raise InputError(
            _('"{path}" cannot be read as MAT: {cause}.', path=path, cause=cause),
            _('In MATLAB, save it again with "-v7".'),
        ) from None
    if variable in arrays:
        return arrays[variable]
    matrices = [array for array in arrays.values() if array.ndim > 1] or list(arrays.values())
    if variable is None and len(matrices) == 1:
        return matrices[0]
    if not arrays:
        raise InputError(
            _('"{path}" holds no matrix of numbers.', path=path),
            _("Check that it is the right file."),
        )
    held = ", ".join(f"{name} ({' × '.join(map(str, a.shape))})" for name, a in arrays.items())
    problem = (
        _('"{path}" holds several matrices.', path=path)
        if variable is None
        else _('"{path}" has no matrix "{variable}".', path=path, variable=variable)
    )
    raise InputError(
        problem, _("Name one with {variable}: {held}.", held=held, variable=Option("variable"))
    )


def _arrays(fields: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _arrays(value, f"{prefix}{name}.")
        elif _is_signal(value):
            yield prefix + name, value


def _from_text(text: str, path: Path) -> FloatArray:
    """The numbers under any titles and headings, and beside any column of names."""
    lines = text.split("\n")
    delimiter = find_delimiter(lines[:200], "\t;|, ")
    rows = {
        number: cells
        for number, line in enumerate(lines, start=1)
        if not is_comment(line) and any(cells := split_line(line, delimiter))
    }
    width = len(rows[max(rows)]) if rows else 0
    start = next((n for n, cells in rows.items() if _holds_samples(cells, width)), None)
    if start is None:
        raise InputError(
            _('"{path}" holds no rows of numbers.', path=path),
            _("Check that it is the right file."),
        )
    rows = {number: cells for number, cells in rows.items() if number >= start}
    named = int(not any(numbers.is_number(cells[0]) for cells in rows.values()))
    marks = numbers.decimal_marks(cell for cells in list(rows.values())[:50] for cell in cells)
    decimal = "," if marks == {","} or (not marks and delimiter == ";") else "."
    values = [_numbers(cells[named:], decimal, number, path) for number, cells in rows.items()]
    for number, row in zip(rows, values, strict=True):
        if len(row) != len(values[0]):
            raise InputError(
                _(
                    '"{path}" has {count} values in line {number}, and {total} in line {start}.',
                    path=path,
                    count=len(row),
                    number=number,
                    total=len(values[0]),
                    start=start,
                ),
                _("Give every sweep the same number of samples."),
            )
    matrix = np.array(values)
    # A delimiter at the end of each line makes a column with nothing in it.
    return matrix[:, :-1] if not any(cells[-1] for cells in rows.values()) else matrix


def _holds_samples(cells: Sequence[str], width: int) -> bool:
    """Whether a row is the first of the matrix, even with a bad cell, or stands above it."""
    if not numbers.is_number(cells[0]) and len(cells) != width:
        return False
    filled = [cell for cell in cells[1:] or cells if not numbers.is_missing(cell)]
    return 2 * sum(map(numbers.is_number, filled)) >= max(len(filled), 1)


def _numbers(cells: Sequence[str], decimal: str, line: int, path: Path) -> list[float]:
    values = []
    for cell in cells:
        value = np.nan if numbers.is_missing(cell) else numbers.parse_number(cell, decimal)
        if value is None:
            raise InputError(
                _(
                    '"{path}" has "{cell}" in line {line}, among the samples.',
                    path=path,
                    cell=cell[:40],
                    line=line,
                ),
                _("Keep only numbers there, all with the same decimal mark."),
            )
        values.append(value)
    return values
