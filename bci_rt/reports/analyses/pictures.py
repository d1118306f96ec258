"""Each picture's network, beside the picture."""

from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bci_rt.analysis.graph import WHOLE_GRAPH
from bci_rt.core.messages import tr
from bci_rt.core.terms import term
from bci_rt.reports.analyses.drawing import arrows, colour_scale, largest
from bci_rt.reports.analyses.kind import Batch
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import literal

#: The links in each picture's graph, and the measures of those graphs.
LINKS, GRAPHS = "pictures.csv", "picture-graphs.csv"
COLOURS = "viridis_r"
MOST_ARROWS = 12
_ACROSS, _DOWN = 2, 5
_PIXELS = 320


def draw(
    page: Sheet,
    names: list[str],
    links: pd.DataFrame,
    labels: list[str],
    paths: Sequence[str],
    what: str,
) -> None:
    """``links`` has the columns picture, band, source, target and value."""
    files = {PureWindowsPath(path).name: Path(path) for path in paths}
    scale = colour_scale(0, largest(links["value"]), COLOURS)
    for band in links["band"].unique() if len(links) else [""]:
        for first in range(0, len(names), _ACROSS * _DOWN):
            some = names[first : first + _ACROSS * _DOWN]
            rows = links[(links["band"] == band) & links["picture"].isin(some)]
            down = -(-len(some) // _ACROSS)
            height = 2.2 * down + 0.7
            # Fixed margins: a layout engine would take most of the time.
            figure = Figure(figsize=(9, height))
            figure.subplots_adjust(0.01, 0.7 / height, 0.99, 1 - 0.25 / height, 0.03, 0.15)
            for place, name in enumerate(some):
                left, right = (figure.add_subplot(down, 2 * _ACROSS, 2 * place + n) for n in (1, 2))
                _picture(left, name, files.get(name))
                own = rows[rows["picture"] == name].nlargest(MOST_ARROWS, "value")
                arrows(right, labels, own[["source", "target", "value"]][::-1], scale, 0.6)
            bar = figure.add_axes((0.35, 0.45 / height, 0.3, 0.1 / height))
            figure.colorbar(scale, bar, orientation="horizontal").set_label(what, fontsize=8)
            bar.tick_params(labelsize=7)
            caption = tr(
                "Band {band}: each picture, and the {count} strongest links while it was shown. "
                "Seconds of signal also give chance links, so trust those that people share.",
                band=term(band) or "–",
                count=MOST_ARROWS,
            )
            numbers = rows[["picture", "source", "target", "value"]]
            page.plot(f"pictures_{band}_{first + 1}-{first + len(some)}", figure, numbers, caption)


def draw_shared(page: Sheet, batch: Batch, labels: list[str], what: str) -> None:
    """For each picture, the share of those who saw it whose graph has each link."""
    graphs = batch.rows(GRAPHS)
    viewers = graphs.groupby("picture", sort=False)["participant"].nunique()
    keys = ["picture", "band", "source", "target"]
    links = batch.rows(LINKS).groupby(keys, sort=False)
    shares = links.agg(people=("participant", "nunique"), mean=("significant_mean", "mean"))
    shares = shares.reset_index().sort_values("mean", ascending=False, kind="stable")
    shares["value"] = 100 * shares["people"] / shares["picture"].map(viewers).astype(float)
    paths = [path for origin in batch.origins.values() for path in origin.pictures]
    there = [path for path in dict.fromkeys(paths) if Path(path).is_file()]
    draw(page, list(viewers.index), shares, labels, there, what)
    whole = graphs[graphs["channel"] == WHOLE_GRAPH]
    page.paragraph(tr("Each picture's graph, averaged over recordings:"))
    page.means(whole, ["picture", "band"], "measure")


def _picture(axes: Axes, name: str, path: Path | None) -> None:
    from PIL import Image, ImageOps

    axes.set(xticks=[], yticks=[])
    axes.set_title(literal(name[:36]), fontsize=8, y=1, pad=3)
    try:
        with Image.open(path or "") as image:
            image.thumbnail((_PIXELS, _PIXELS))
            axes.imshow((ImageOps.exif_transpose(image) or image).convert("RGBA"))
    except (OSError, ValueError, Image.DecompressionBombError):
        axes.text(0.5, 0.5, tr("no image"), ha="center", color="0.5", fontsize=8)
