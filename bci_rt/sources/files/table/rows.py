"""The rows of a text table, parsed a block at a time."""

import io
import re
import warnings
from collections.abc import Collection, Generator, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.text import numbers
from bci_rt.core.text.delimited import SPACES, is_comment, split_line
from bci_rt.core.text.files import ELSE_WINDOWS
from bci_rt.sources.files.table.layout import Layout, with_decimal_points

if TYPE_CHECKING:
    import pandas as pd

_BLOCK_CHARACTERS = 1 << 21
_MISSING = sorted(
    {case(word) for word in numbers.MISSING for case in (str.lower, str.upper, str.title)}
    | {"NaN", "-nan", "-NaN", "#NA", "1.#IND", "-1.#IND", "1.#QNAN", "-1.#QNAN"}
)
#: In a column of text, "none" can be the name of a class.
_NO_TEXT = [word for word in _MISSING if word.casefold() != "none"]
_PADDING = re.compile(r"[ \u00a0]+(?=[,;\t|]|$)|(?<=[,;\t|])[ \u00a0]+", re.MULTILINE)


def iter_blocks(
    path: Path, layout: Layout, floats: Collection[int], notes: list[str]
) -> Generator["pd.DataFrame", None, None]:
    """The rows below the header, in blocks of up to 2 million characters.

    Parameters
    ----------
    floats
        The indices of the columns that hold numbers. The others are read as text.
    notes
        Gains a sentence for the lines that are left out.

    Yields
    ------
    DataFrame, (n_rows, n_columns + 1), by column index. The last column is empty.
    """
    headings = {line for line in layout.preamble if line.strip(' ,;\t|"')}
    skipped: list[int] = []
    for first_line, lines in _line_blocks(path, layout, notes):
        # Blanking a line, where dropping it would do, keeps the line numbers for messages.
        for at, line in enumerate(lines):
            if line in headings or (line[:1] in '#%/"' and is_comment(line)):
                lines[at] = ""
                skipped.append(first_line + at)
        text = "\n".join(lines).replace("\u2212", "-")
        text = text.replace(",", ".") if layout.both_marks else text
        if layout.tight_commas:
            text = with_decimal_points(text)
            lines = text.split("\n")
        if layout.thousands == " ":
            text = text.replace("\u00a0", " ").replace("\u202f", " ")
        if not text.strip():
            continue
        frame = _parse(text, layout, floats)
        if frame is None:
            frame = _parse(_PADDING.sub("", text), layout, floats)
        if frame is None:
            raise _explain(path, layout, floats, first_line, lines)
        yield frame
    if skipped:
        notes.append(
            _(
                'Lines among the samples of "{name}" that are remarks or headings, and are not '
                "read: {count}, from line {line}.",
                name=path.name,
                count=len(skipped),
                line=skipped[0],
            )
        )


def _line_blocks(path: Path, layout: Layout, notes: list[str]) -> Iterator[tuple[int, list[str]]]:
    with path.open(encoding=layout.encoding, errors=ELSE_WINDOWS) as file:
        for __ in layout.preamble:
            file.readline()
        number, rest, previous = len(layout.preamble) + 1, "", ""
        while block := file.read(_BLOCK_CHARACTERS):
            # A crash can leave a file padded with zero bytes.
            *lines, rest = (rest + block.rstrip("\0")).split("\n")
            if len(rest) > _BLOCK_CHARACTERS:
                raise InputError(
                    _(
                        '"{path}" has a line of over 2 million characters, line {number}.',
                        path=path,
                        number=number + len(lines),
                    ),
                    _("A table needs one row for each sample, and one column for each channel."),
                )
            # Short rows are filled up with NaN, so characters alone do not bound a block's memory.
            most = _BLOCK_CHARACTERS // len(layout.names)
            for at in range(0, len(lines), most):
                yield number + at, lines[at : at + most]
            number, previous = number + len(lines), lines[-1] if lines else previous
    last = split_line(rest := rest.rstrip("\x1a"), layout.delimiter)
    if any(last) and len(last) < len(split_line(previous, layout.delimiter)):
        notes.append(_('The last line of "{name}" is cut short, and is not read.', name=path.name))
    else:
        yield number, [rest]


def _parse(text: str, layout: Layout, floats: Collection[int]) -> "pd.DataFrame | None":
    import pandas as pd

    # One spare column takes a delimiter at the end of each line, and shows a row that is too long.
    spare = len(layout.names)
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            frame = pd.read_csv(
                io.BytesIO(text.encode(errors="replace")),
                sep=r"\s+" if layout.delimiter == SPACES else layout.delimiter,
                header=None,
                names=range(spare + 1),
                index_col=False,
                dtype={i: float if i in floats else object for i in range(spare + 1)},
                decimal=layout.decimal,
                thousands=layout.thousands,
                na_values={i: _MISSING if i in floats else _NO_TEXT for i in range(spare + 1)},
                keep_default_na=False,
                skipinitialspace=True,
                low_memory=False,
            )
    except (ValueError, pd.errors.ParserWarning):
        return None
    return frame if frame[spare].isna().all() and "\0" not in text else None


def _explain(
    path: Path, layout: Layout, floats: Collection[int], first_line: int, lines: Sequence[str]
) -> InputError:
    width = len(layout.names)
    for number, line in enumerate(lines, first_line):
        cells = split_line(line, layout.delimiter)
        if any(cells[width:]):
            return InputError(
                _(
                    '"{path}" has {count} values in line {number}, but {width} columns.',
                    path=path,
                    count=len(cells),
                    number=number,
                    width=width,
                ),
                _("Correct that line or delete it."),
            )
        for index, cell in enumerate(cells):
            if index in floats and not _is_plain_number(cell, layout):
                return InputError(
                    _(
                        '"{path}" has {cell!r} in line {number}, column {names}, where a number '
                        "should be.",
                        path=path,
                        cell=cell[:40],
                        number=number,
                        names=layout.names[index] or index + 1,
                    ),
                    _(
                        'Correct it or leave the cell empty. Decimals take "{decimal}" here.',
                        decimal=layout.decimal,
                    ),
                )
    return InputError(
        _(
            '"{path}" cannot be read somewhere in lines {first} to {last}.',
            path=path,
            first=first_line,
            last=first_line + len(lines) - 1,
        ),
        _("Look for a quotation mark that is never closed."),
    )


def _is_plain_number(cell: str, layout: Layout) -> bool:
    cell = cell.replace(",", ".") if layout.both_marks else cell
    if layout.decimal == "," and "." in cell and layout.thousands != ".":
        return numbers.is_missing(cell)
    try:
        float(cell.replace(layout.thousands or "", "").replace(layout.decimal, "."))
    except ValueError:
        return numbers.is_missing(cell)
    return cell.replace("\u2212", "-").replace("\u202f", " ").isascii()
