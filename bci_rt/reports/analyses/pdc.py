"""``analyze pdc``: directed matrices, arrows on the scalp and graph measures."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bci_rt.analysis.graph import WHOLE_GRAPH
from bci_rt.analysis.pdc.analysis import Pdc, analyse_pdc, pdc_graph
from bci_rt.analysis.pdc.settings import PdcSettings
from bci_rt.core.messages import capital, show, tr
from bci_rt.core.recording import Recording
from bci_rt.core.terms import term
from bci_rt.reports.analyses import drawing, pictures
from bci_rt.reports.analyses.cleaning import cleaning_method
from bci_rt.reports.analyses.kind import GRAPH, Batch, Kind, Part
from bci_rt.reports.analyses.people import grand_average
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.results.origin import Origin
from bci_rt.results.output import RESULTS

MOST_ARROWS = 40
_SHOWN = ["source", "target", "value", "level", "significant_mean", "significant_share"]


def pdc_kind(settings: PdcSettings) -> Kind:
    order = settings.order or tr(
        "chosen by AIC for all epochs together, up to {max_order}", max_order=settings.max_order
    )
    method = [
        tr(
            "Partial directed coherence from source to target, 0 to 1 (Baccalá and Sameshima "
            "2001), from least-squares autoregressive models whose order is {order}. The value is "
            "the mean over the band and over epochs.",
            order=order,
        ),
        tr(
            "Each frequency has its own significance level at α = {alpha:g} (Schelter et al. "
            "2006). A fit passes if any frequency does, with α corrected for the band's width. A "
            "link is significant if more fits pass than chance allows at the same α. There is no "
            "correction for the number of links.",
            alpha=settings.alpha,
        ),
        tr(
            "The graph holds the significant links whose significant values average {threshold:g} "
            "or more.",
            threshold=settings.threshold,
        ),
        tr(
            "Volume conduction puts each source into several electrodes at once, and PDC reads "
            "that as links. Such links are as strong in the signal played backwards; real ones "
            "turn round. Where channels share signal at no lag, a link must also pass that test."
        )
        if settings.reversal
        else tr("There is no time-reversal control, so volume conduction shows as links."),
        *cleaning_method(settings.preparation, settings.reject),
    ]
    return Kind(tr("Partial directed coherence"), settings, method, _analyse, _summarise)


def _analyse(recording: Recording, origin: Origin, settings: PdcSettings) -> Part:
    result = analyse_pdc(recording, settings)
    tables = {RESULTS: result.table, GRAPH: pdc_graph(result.table, result.labels)}
    if result.pictures is not None:
        tables[pictures.LINKS] = result.pictures[result.pictures["in_graph"]]
        tables[pictures.GRAPHS] = pdc_graph(result.pictures, result.labels, "picture")

    def draw(page: Sheet) -> None:
        _draw(page, result)
        if result.pictures is not None:
            names = list(result.pictures["picture"].unique())
            links = tables[pictures.LINKS].assign(value=lambda rows: rows["significant_mean"])
            pictures.draw(page, names, links, result.labels, origin.pictures, "PDC")

    return Part(tables, result.log, draw)


def _draw(page: Sheet, result: Pdc) -> None:
    for (condition, band), rows in result.table.groupby(["condition", "band"], sort=False):
        links = rows[rows["in_graph"]].nlargest(MOST_ARROWS, "significant_mean")
        total = int(rows["in_graph"].sum())
        drawn = tr("the graph's {total} links", total=total)
        if total > len(links):
            drawn = tr("the strongest {count} of {links}", count=len(links), links=drawn)
        page.plot(
            f"pdc_{condition}_{band}",
            _figure(result.labels, rows, links),
            rows[["source", "target", "value", "significant", "significant_mean", "in_graph"]],
            tr(
                '"{condition}", band {band}, mean order {order:.3g}. Left: PDC, with a dot on the '
                "{count} significant links of {total}. Right: {drawn}, coloured by the mean of "
                "their significant values.",
                condition=term(str(condition)),
                band=term(str(band)),
                order=rows["order"].mean(),
                count=rows["significant"].sum(),
                total=len(rows),
                drawn=drawn,
            ),
        )
        if len(strongest := rows[rows["significant"]].nlargest(10, "value")):
            page.paragraph(tr("The strongest significant links:"))
            page.table(strongest[_SHOWN].round(3))


def _figure(labels: list[str], rows: pd.DataFrame, links: pd.DataFrame) -> Figure:
    figure, ((left, right),) = drawing.grid(1, 2, 4.2)
    scale = drawing.colour_scale(0, drawing.largest(rows[["value", "significant_mean"]]), "YlGnBu")
    drawing.draw_matrix(left, labels, drawing.pair_matrix(rows, labels, "value", True), scale)
    sources, targets = np.nonzero(drawing.pair_matrix(rows, labels, "significant", True) == 1)
    left.plot(targets, sources, "o", color="#D55E00", markersize=min(5, 50 / len(labels)), mew=0)
    left.set(xlabel=tr("Target"), ylabel=show(capital(term("source"))))
    drawing.arrows(right, labels, links[["source", "target", "significant_mean"]][::-1], scale)
    figure.colorbar(scale, ax=[left, right], label="PDC", shrink=0.7)
    return figure


def _summarise(page: Sheet, batch: Batch) -> None:
    graph = batch.tables[GRAPH]
    page.heading(tr("Graphs"))
    page.paragraph(tr("Each channel's degrees and clustering are in graph.csv."))
    whole = graph[graph["channel"] == WHOLE_GRAPH]
    keys = ["recording", "condition", "band"]
    page.means(whole, keys, "measure")
    if len(batch.origins) > 1:
        page.heading(tr("Grand averages"))
        average_pdc(page, batch)


def average_pdc(page: Sheet, batch: Batch) -> None:
    """The links that most people have: in each condition, and for each picture."""
    rows = batch.rows(RESULTS).assign(share=lambda table: 100.0 * table["in_graph"])
    labels, what = list(rows["source"].unique()), tr("People with the link (%)")
    for (condition, band), own in rows.groupby(["condition", "band"], sort=False):
        means = grand_average(own, ["source", "target"])
        measured = own.dropna(subset="value")
        means["share"] = grand_average(measured, ["source", "target"], "share")["value"]
        figure, ((left, right),) = drawing.grid(1, 2, 4)
        scale = drawing.colour_scale(0, drawing.largest(means["value"]), "YlGnBu")
        drawing.draw_matrix(left, labels, drawing.pair_matrix(means, labels, "value", True), scale)
        left.set(xlabel=tr("Target"), ylabel=show(capital(term("source"))))
        figure.colorbar(scale, ax=left, label="PDC", shrink=0.7)
        shared, scale = means[means["share"] > 0], drawing.colour_scale(0, 100, pictures.COLOURS)
        links = shared.nlargest(MOST_ARROWS, ["share", "value"])[["source", "target", "share"]]
        drawing.arrows(right, labels, links[::-1], scale)
        figure.colorbar(scale, ax=right, label=what, shrink=0.7)
        caption = tr(
            '"{condition}", band {band}. Left: the mean PDC. Right: the links in most people\'s '
            "graphs.",
            condition=term(str(condition)),
            band=term(str(band)),
        )
        page.plot(f"grand-pdc_{condition}_{band}", figure, means, caption)
    if pictures.GRAPHS in batch.tables:
        pictures.draw_shared(page, batch, labels, what)
