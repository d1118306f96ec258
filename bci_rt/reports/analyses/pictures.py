"""Each picture's network, beside the picture."""

from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from bci_rt.analysis.graph import WHOLE_GRAPH
from bci_rt.core.messages import tr
from bci_rt.core.terms import term
from bci_rt.reports.analyses.drawing import arrows, colour_scale, largest
from bci_rt.reports.analyses.kind import Batch
from bci_rt.reports.analyses.layout import SMALL, Bar, Stack
from bci_rt.reports.analyses.sheet import Sheet

#: The links in each picture's graph, and the measures of those graphs.
LINKS, GRAPHS = "pictures.csv", "picture-graphs.csv"
COLOURS = "viridis_r"
MOST_ARROWS = 12
#: A link that fewer people have is mostly chance, and is not drawn.
SHARED_PERCENT = 50
_ACROSS, _DOWN = 3, 2
_PIXELS = 320


def draw(
    page: Sheet,
    names: list[str],
    links: pd.DataFrame,
    labels: list[str],
    paths: Sequence[str],
    what: str,
    scale: ScalarMappable | None = None,
) -> None:
    """``links`` has the columns picture, band, source, target and value."""
    files = {PureWindowsPath(path).name: Path(path) for path in paths}
    scale = scale or colour_scale(0, largest(links["value"]), COLOURS)
    for band in links["band"].unique() if len(links) else [""]:
        for first in range(0, len(names), _ACROSS * _DOWN):
            some = names[first : first + _ACROSS * _DOWN]
            rows = links[(links["band"] == band) & links["picture"].isin(some)]
            stack = Stack(across := 2 if len(some) in (2, 4) else _ACROSS, most=2.0)
            for start in range(0, len(some), across):
                shown = some[start : start + across]
                stack.titles([name[:36] for name in shown])
                above, below = stack.row(len(shown), 0.8), stack.row(len(shown))
                for frame, head, name in zip(above, below, shown, strict=True):
                    _picture(frame, files.get(name))
                    own = rows[rows["picture"] == name].nlargest(MOST_ARROWS, "value")
                    arrows(head, labels, own[["source", "target", "value"]][::-1], scale, False)
            stack.bars([Bar(scale, what, across)])
            caption = tr(
                "Band {band}: each picture, and the {count} strongest links while it was shown. "
                "Seconds of signal also give chance links, so trust those that people share.",
                band=term(band) or "–",
                count=MOST_ARROWS,
            )
            numbers = rows[["picture", "source", "target", "value"]]
            page.plot(
                f"pictures_{band}_{first + 1}-{first + len(some)}", stack.finish(), numbers, caption
            )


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
    if len(shared := shares[shares["value"] >= SHARED_PERCENT]):
        scale = colour_scale(SHARED_PERCENT, 100, COLOURS)
        draw(page, list(viewers.index), shared, labels, there, what, scale)
    else:
        page.paragraph(tr("No picture has a link that half of the people share, so none is drawn."))
    whole = graphs[graphs["channel"] == WHOLE_GRAPH]
    page.paragraph(tr("Each picture's graph, averaged over recordings:"))
    page.means(whole, ["picture", "band"], "measure")


def _picture(axes: Axes, path: Path | None) -> None:
    from PIL import Image, ImageOps

    axes.set(xticks=[], yticks=[])
    try:
        with Image.open(path or "") as image:
            image.thumbnail((_PIXELS, _PIXELS))
            axes.imshow((ImageOps.exif_transpose(image) or image).convert("RGBA"))
    except (OSError, ValueError, Image.DecompressionBombError):
        axes.text(0.5, 0.5, tr("no image"), ha="center", color="0.5", fontsize=SMALL)
