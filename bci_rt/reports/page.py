"""The one builder of HTML reports: a single file that needs no network and prints well."""

import base64
import io
import math
import numbers
import warnings
from collections.abc import Iterable, Mapping
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bci_rt import __version__
from bci_rt.core.messages import (
    _,
    current_language,
    decimal,
    decimal_mark,
    languages,
    show,
    tr,
    when,
)
from bci_rt.core.terms import term
from bci_rt.core.writing import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

#: Okabe and Ito's colours, which people with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
#: A figure for a journal's column has 300 dpi at 89 mm, and is shown larger than a wide one.
_DPI, _COLUMN_DPI, _WIDEST_COLUMN = 130, 210, 5.0
_CODED = ("condition", "band", "hemisphere", "arm", "measure", "suggested", "removed")


class Page:
    """A report, built from top to bottom. All text is escaped, so none of it is ever markup."""

    def __init__(
        self, title: str = "", blocks: list[dict[str, Any]] | None = None, *, handout: bool = False
    ) -> None:
        self.title = title
        #: For a patient: larger tables, sharper figures, and a last section that is never alone.
        self.handout = handout
        #: The content, as messages and JSON values.
        self.blocks = blocks or []

    def heading(self, text: str, level: int = 2) -> None:
        """Start a section (level 2) or a subsection (level 3)."""
        self._add("heading", text=text, level=level)

    def paragraph(self, text: str) -> None:
        self._add("paragraph", text=text)

    def warning(self, text: str, *, first: bool = False) -> None:
        """Something the reader must see before trusting the numbers, here or ``first`` of all."""
        self.blocks.insert(0 if first else len(self.blocks), {"kind": "warning", "text": text})

    def bullets(self, items: Iterable[str]) -> None:
        self._add("bullets", lines=list(items))

    def facts(self, facts: Mapping[str, object]) -> None:
        """Names and their values, side by side."""
        self._add("facts", rows=[(name, shown(value)) for name, value in facts.items()])

    def table(self, table: "DataFrame", max_rows: int = 200, total: int = 0) -> None:
        """The table's columns, without its index.

        Rows past ``max_rows`` are counted, not shown, as are those of ``total`` that it lacks.
        """
        header, rows = cells(table.head(max_rows))
        self._add(
            "table",
            header=header,
            rows=rows,
            numeric=[dtype.kind in "iuf" for dtype in table.dtypes],
            hidden=max(0, max(total, len(table)) - max_rows),
        )

    def means(self, rows: "DataFrame", down: list[str], across: str, digits: int = 3) -> None:
        """The mean "value" of a long table, with a column for each level of ``across``."""
        self.table(rows.pivot_table("value", down, across, sort=False).round(digits).reset_index())

    def figure(self, figure: "Figure", caption: str = "") -> None:
        """Draw ``figure`` now. A width of 9 inches fills the page."""
        inches = figure.get_figwidth()
        dpi, width = (
            (_COLUMN_DPI, 125 * inches) if inches <= _WIDEST_COLUMN else (_DPI, 100 * inches)
        )
        png = base64.b64encode(as_png(figure, _COLUMN_DPI if self.handout else dpi)).decode("ascii")
        self._add("figure", png=png, caption=caption, width=round(width))

    def extend(self, other: "Page") -> None:
        """Append the content of a page that was built elsewhere, such as in a worker."""
        self.blocks += other.blocks

    def html(self) -> str:
        from jinja2 import Environment, StrictUndefined

        source = files("bci_rt.reports").joinpath("page.html.j2").read_text(encoding="utf-8")
        environment = Environment(
            autoescape=True, undefined=StrictUndefined, trim_blocks=True, finalize=show
        )
        template = environment.from_string(source)
        return template.render(
            title=self.title,
            blocks=self.blocks,
            handout=self.handout,
            language=current_language() if current_language() in languages() else "en",
            footer=_("Made by bci-rt {version}.", version=__version__),
            more_rows=lambda count: _("{count} more rows are not shown.", count=count),
        )

    def write(self, path: Path) -> None:
        write_atomically(path, self.html())

    def _add(self, kind: str, **content: object) -> None:
        self.blocks.append({"kind": kind, **content})


def as_png(figure: "Figure", dpi: float) -> bytes:
    """Draw ``figure``, with the reader's `decimal_mark` on its linear axes."""
    from matplotlib.ticker import ScalarFormatter

    mark, image = decimal_mark(), io.BytesIO()

    class Local(ScalarFormatter):
        def __call__(self, x: float, pos: int | None = None) -> str:
            return super().__call__(x, pos).replace(".", mark)

    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if mark != "." and type(axis.get_major_formatter()) is ScalarFormatter:
            axis.set_major_formatter(Local())
    with warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes; the tables still show it.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(image, format="png", dpi=dpi, metadata={"Software": None})
    return image.getvalue()


def frame(rows: Iterable[Iterable[object]], header: Iterable[str]) -> "DataFrame":
    """A table for a page, with its messages translated: pandas may keep only their text."""
    from pandas import DataFrame

    translated = [[show(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
    return DataFrame(translated, columns=list(map(show, header)))


def cells(table: "DataFrame") -> tuple[list[str], list[list[str]]]:
    """A table's header and rows as they are shown. Codes of results.csv become words."""
    coded = [name in _CODED for name in table.columns]
    rows = [
        [term(shown(cell)) if code else shown(cell) for cell, code in zip(row, coded, strict=True)]
        for row in table.itertuples(index=False, name=None)
    ]
    return [term(str(name)) for name in table.columns], rows


def shown(value: object) -> str:
    """A value as a reader wants it: four significant digits, yes or no, a dash for nothing."""
    kind = type(value).__name__
    if value is None or kind in ("NAType", "NaTType"):
        return "–"
    if kind == "bool":
        return tr("yes") if value else tr("no")
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        number = float(value)
        if math.isnan(number):
            return "–"
        return decimal(number, ".0f" if 1e4 <= abs(number) < 1e9 else ".4g")
    return when(value) if type(value) is date else str(value)


def literal(text: object) -> str:
    """A user's text for a figure, where matplotlib would read $...$ as a formula."""
    return show(str(text)).replace("$", r"\$")
