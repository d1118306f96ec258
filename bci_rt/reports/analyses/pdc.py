"""``analyze pdc``: directed matrices, arrows on the scalp and graph measures."""

import pandas as pd
from matplotlib.cm import ScalarMappable

from bci_rt.analysis.graph import WHOLE_GRAPH
from bci_rt.analysis.pdc.analysis import Pdc, analyse_pdc, pdc_graph
from bci_rt.analysis.pdc.settings import PdcSettings
from bci_rt.core.messages import later, tr
from bci_rt.core.recording import Recording
from bci_rt.core.terms import term
from bci_rt.reports.analyses import drawing, findings, labels, pdc_time, pictures
from bci_rt.reports.analyses.cleaning import cleaning_method
from bci_rt.reports.analyses.kind import GRAPH, TESTS, Batch, Kind, Part
from bci_rt.reports.analyses.layout import NORMAL, Bar, Stack
from bci_rt.reports.analyses.people import HEAD, grand_average, heads_of
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.results.origin import Origin
from bci_rt.results.output import RESULTS

MOST_ARROWS = 30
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
            "Each of {count} frequencies across the band has its own significance level at α = "
            "{alpha:g} (Schelter et al. 2006). "
            "A fit passes if any frequency does, with α corrected for the band's width. A "
            "link is significant if more fits pass than chance allows at the same α. There is no "
            "correction for the number of links.",
            count=settings.frequencies,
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
    return Kind(
        tr("Partial directed coherence"),
        settings,
        lambda batch: method,
        _analyse,
        _describe,
        _show_group,
        _summarise,
    )


def _analyse(recording: Recording, origin: Origin, settings: PdcSettings) -> Part:
    result = analyse_pdc(recording, settings)
    tables = {RESULTS: result.table, GRAPH: pdc_graph(result.table, result.labels)}
    if result.pictures is not None:
        tables[pictures.LINKS] = result.pictures[result.pictures["in_graph"]]
        tables[pictures.GRAPHS] = pdc_graph(result.pictures, result.labels, "picture")

    if result.over_time is not None:
        tables[pdc_time.TIME] = result.over_time

    def draw(page: Sheet) -> None:
        _draw(page, result)
        if result.pictures is not None:
            names = list(result.pictures["picture"].unique())
            links = tables[pictures.LINKS].assign(value=lambda rows: rows["significant_mean"])
            pictures.draw(page, names, links, result.labels, origin.pictures, "PDC")

    return Part(tables, result.log, draw)


def _draw(page: Sheet, result: Pdc) -> None:
    table = result.table
    scale = drawing.colour_scale(0, drawing.largest(table[["value", "significant_mean"]]), "YlGnBu")
    for (condition, band), rows in table.groupby(["condition", "band"], sort=False):
        links = rows[rows["in_graph"]].nlargest(MOST_ARROWS, "significant_mean")
        total = int(rows["in_graph"].sum())
        drawn = tr("the graph's {total} links", total=total)
        if total > len(links):
            drawn = tr("the strongest {count} of {links}", count=len(links), links=drawn)
        title = f"{labels.word(condition)}, {pdc_time.band_words(band)}"
        arrows = links[["source", "target", "significant_mean"]]
        stack = _figure(title, result.labels, rows, arrows, scale, scale)
        stack.bars([Bar(scale, "PDC", 2)])
        page.plot(
            f"pdc_{condition}_{band}",
            stack.finish(),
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
        if (timed := result.over_time) is not None:
            own = timed[(timed["condition"] == condition) & (timed["band"] == band)]
            pdc_time.draw(page, f"pdc-time_{condition}_{band}", title, own)
        if len(strongest := rows[rows["significant"]].nlargest(10, "value")):
            page.paragraph(tr("The strongest significant links:"))
            page.table(strongest[_SHOWN].round(3))


def _figure(
    title: str,
    names: list[str],
    rows: pd.DataFrame,
    links: pd.DataFrame,
    scale: ScalarMappable,
    link_scale: ScalarMappable,
) -> Stack:
    """The matrix of ``rows`` beside the arrows of ``links``, so far without colour bars."""
    stack = Stack(2, left=0.62, gap=0.02)
    stack.heading(title)
    left, right = stack.row(2, below=0.58)
    marked = (
        drawing.pair_matrix(rows, names, "significant", True) if "significant" in rows else None
    )
    drawing.draw_matrix(left, names, drawing.pair_matrix(rows, names, "value", True), scale, marked)
    left.set_xlabel(tr("Target"), fontsize=NORMAL, labelpad=1)
    left.set_ylabel(labels.word("source"), fontsize=NORMAL, labelpad=1)
    drawing.arrows(right, names, links[::-1], link_scale)
    if links.empty:
        right.set_xlabel(tr("No link to draw"), fontsize=NORMAL)
    return stack


def _describe(batch: Batch) -> list[str]:
    keys = ["recording", "condition", "band"]
    counts = batch.tables[RESULTS].groupby(keys, sort=False)["significant"].agg(["sum", "size"])
    medians = counts.groupby(keys[1:], sort=False).median()
    words = (
        later("{condition}, {band}: {count:g} of {total:g} links are significant.")
        if len(batch.origins) == 1
        else later(
            "{condition}, {band}: in the median recording, {count:g} of {total:g} links are "
            "significant."
        )
    )
    return [
        tr(
            words,
            condition=labels.word(condition),
            band=pdc_time.band_words(band),
            count=count,
            total=total,
        )
        for (condition, band), count, total in medians.itertuples()
    ]


def _summarise(page: Sheet, batch: Batch) -> None:
    graph = batch.tables[GRAPH]
    page.heading(tr("Graphs"))
    page.paragraph(tr("Each channel's degrees and clustering are in graph.csv."))
    whole = graph[graph["channel"] == WHOLE_GRAPH]
    page.means(whole, ["recording", "condition", "band"], "measure")


def _show_group(page: Sheet, batch: Batch) -> None:
    if asked := average_pdc(page, batch):
        batch.tables[TESTS] = findings.table_of(asked)


def average_pdc(page: Sheet, batch: Batch) -> list[findings.Question]:
    """The links that most people have, in each condition and for each picture; and time."""
    rows = batch.rows(RESULTS).dropna(subset="value")
    rows = rows.assign(share=100.0 * rows["in_graph"])
    names, what = list(rows["source"].unique()), tr("People with the link (%)")
    keys = [*HEAD, "band", "source", "target"]
    means = grand_average(rows, keys).assign(share=grand_average(rows, keys, "share")["value"])
    bars = [
        Bar(drawing.colour_scale(0, drawing.largest(means["value"]), "YlGnBu"), tr("Mean PDC"), 1),
        Bar(drawing.colour_scale(pictures.SHARED_PERCENT, 100, pictures.COLOURS), what, 1),
    ]
    for key, title, of_head in heads_of(means):
        for band, own in of_head.groupby("band", sort=False):
            shared = own[own["share"] >= pictures.SHARED_PERCENT]
            links = shared.nlargest(MOST_ARROWS, ["share", "value"])[["source", "target", "share"]]
            title_of_band = f"{title}, {pdc_time.band_words(band)}"
            page.paragraph(
                tr(
                    "{name}: {count} links are in the graphs of at least half of the people.",
                    name=title_of_band,
                    count=len(shared),
                )
            )
            stack = _figure(title_of_band, names, own, links, bars[0].scale, bars[1].scale)
            stack.bars(bars if len(links) else bars[:1])
            caption = tr(
                "Left: the mean over people. Right: the links that at least half of them have."
            )
            name = "_".join(filter(None, ["grand-pdc", *key, band]))
            page.plot(name, stack.finish(), own.rename(columns={"stage": "visit"}), caption)
    questions = pdc_time.show_group(page, batch)
    if pictures.GRAPHS in batch.tables:
        pictures.draw_shared(page, batch, names, what)
    return questions
