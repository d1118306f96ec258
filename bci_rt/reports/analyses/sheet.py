"""A report whose figures are also written out, each as SVG, PNG and a table of its numbers."""

import base64
import io
import re
import unicodedata
import warnings
from itertools import count
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from bci_rt.core.messages import joined
from bci_rt.reports.page import Page
from bci_rt.results.output import FIGURES, csv_text, write_or_beside

#: Text stays text, for editing, and the same figure gives the same file.
_SVG: Any = {"svg.fonttype": "none", "svg.hashsalt": "bci-rt"}
_LONGEST_NAME = 80


class Sheet(Page):
    def plot(self, name: str, figure: Figure, numbers: pd.DataFrame, caption: str = "") -> None:
        """Draw ``figure`` now. ``name`` is for its files, and starts with a word of our own."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            # Laying it out is most of the work, and each format would do it again.
            if engine := figure.get_layout_engine():
                engine.execute(figure)
                with matplotlib.rc_context({"figure.autolayout": False}):
                    figure.set_layout_engine(None)
            self.figure(figure, caption)
            with matplotlib.rc_context(_SVG):
                svg = io.StringIO()
                figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
        self.blocks[-1] |= {"name": name, "svg": svg.getvalue(), "csv": csv_text(numbers, 6)}

    def include(self, other: "Sheet", whose: str) -> None:
        """Append another's content, with ``whose`` in the names of its figures."""
        self.blocks += [
            block | {"name": f"{block['name']}_{whose}"} if "svg" in block else block
            for block in other.blocks
        ]

    def write(self, path: Path) -> None:
        """Write the page, and its figures in a folder beside it."""
        folder, taken, shown = path.parent / FIGURES, set(), Page(self.title)
        for block in self.blocks:
            if "svg" in block:
                plain = unicodedata.normalize("NFKD", block["name"]).encode("ascii", "ignore")
                stem = "-".join(re.findall(r"\w+", plain.decode()))[:_LONGEST_NAME]
                names = (f"{stem}-{n}" if n > 1 else stem for n in count(1))
                name = next(name for name in names if name.lower() not in taken)
                taken.add(name.lower())
                folder.mkdir(exist_ok=True)
                for kind in ("svg", "csv"):
                    write_or_beside(folder / f"{name}.{kind}", block[kind])
                write_or_beside(folder / f"{name}.png", base64.b64decode(block["png"]))
                where = f"[{FIGURES}/{name}.svg]"
                block = block | {"caption": joined([block["caption"], where], " ")}
            shown.blocks.append(block)
        shown.write(path)
