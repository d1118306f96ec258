"""``analyze coherence`` and ``analyze pli``: a matrix of pairs for each band."""

from dataclasses import replace

import numpy as np

from bci_rt.analysis import coherence, pli
from bci_rt.analysis.coherence import TAPERS, CoherenceSettings, analyse_coherence
from bci_rt.analysis.eeg.epochs import WHOLE
from bci_rt.analysis.eeg.log import Result
from bci_rt.analysis.pli import PliSettings, analyse_pli, global_pli, pli_graph
from bci_rt.analysis.stats.design import sort_pairs
from bci_rt.core.messages import joined, show, tr
from bci_rt.core.recording import Recording
from bci_rt.core.terms import term
from bci_rt.reports.analyses import drawing, findings, labels, networks
from bci_rt.reports.analyses.cleaning import cleaning_method
from bci_rt.reports.analyses.kind import GLOBAL, GRAPH, TESTS, Batch, Kind, Part
from bci_rt.reports.analyses.layout import Bar
from bci_rt.reports.analyses.people import HEAD, grand_average, heads_of
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.wording import affected_side, before_movement, listed, span
from bci_rt.results.origin import Origin
from bci_rt.results.output import RESULTS

_MOST_DESCRIBED = 4


def coherence_kind(settings: CoherenceSettings) -> Kind:
    start_s, stop_s = settings.window_s or coherence.WINDOW_S
    method = [
        tr(
            "Magnitude-squared coherence, from 0 to 1, averaged in 0.5 Hz steps over {bands}. "
            "Each pair is listed once.",
            bands=joined(map(str, settings.bands), ", "),
        ),
        tr(
            "Spectra use {tapers} Slepian tapers, and are summed over epochs: {start_s:g} to "
            "{stop_s:g} s from each event or, in a long condition or without events, every "
            "{length_s:g} s in turn.",
            tapers=TAPERS,
            start_s=start_s,
            stop_s=stop_s,
            length_s=stop_s - start_s,
        ),
        tr(
            "Unrelated signals give about 1 / ({tapers} × epochs), so compare like numbers of "
            "epochs. Near electrodes share sources and a reference, which also raises coherence.",
            tapers=TAPERS,
        ),
        *cleaning_method(settings.preparation, settings.reject),
    ]
    return Kind(
        tr("Coherence"),
        settings,
        lambda batch: method,
        _coherence,
        _describe_coherence,
        networks.average_coherence,
        _summarise_coherence,
    )


def pli_kind(settings: PliSettings) -> Kind:
    method = [
        tr(
            "PLI = |mean over time of sign(sin Δφ)|, from 0 (no steady lag) to 1. Phases come "
            "from the Hilbert transform of the continuous signal in {bands}.",
            bands=joined(map(str, settings.bands), ", "),
        ),
        tr(
            "Around brief events, it is taken within each epoch, in a baseline ({baseline}) and a "
            "response window ({window}), then averaged. The value is the response's; the change "
            "is response minus baseline.",
            baseline=span(settings.baseline_s or pli.BASELINE_S),
            window=span(settings.window_s or pli.WINDOW_S),
        ),
        tr(
            "Windows of a few cycles give a high PLI even for unrelated signals, so read the "
            "change rather than the level. A lasting condition, like a recording without events, "
            "has no baseline and no change."
        ),
        *cleaning_method(settings.preparation, settings.reject),
    ]
    return Kind(
        tr("Phase lag index"),
        settings,
        lambda batch: method,
        _pli,
        _describe_pli,
        _show_pli,
        _summarise_pli,
    )


def _coherence(recording: Recording, origin: Origin, settings: CoherenceSettings) -> Part:
    settings = replace(settings, affected=settings.affected or origin.affected)
    if unmoved_s := None if settings.window_s else origin.unmoved_s:
        settings = replace(settings, window_s=unmoved_s)
    result = analyse_coherence(recording, settings)
    if unmoved_s:
        result.log.steps.append(before_movement(unmoved_s))
    if settings.affected:
        result.log.steps.append(affected_side(settings.affected))

    def draw(page: Sheet) -> None:
        _matrices(page, "coherence", result, "value", tr("Coherence"), tr("Each pair's coherence."))
        for __, rows in result.table.groupby("condition", sort=False):
            if len(named := rows[rows["site"] != ""]):
                page.paragraph(
                    tr("Frontal, central, temporal and parietal pairs within each hemisphere:")
                )
                page.means(named, ["condition", "band"], "site", digits=2)

    arrays = {"affected": np.array(settings.affected or "")}
    return Part({RESULTS: result.table}, result.log, draw, arrays)


def _pli(recording: Recording, origin: Origin, settings: PliSettings) -> Part:
    result = analyse_pli(recording, settings)

    def draw(page: Sheet) -> None:
        _matrices(
            page,
            "pli-change",
            result,
            "change",
            tr("Change in PLI"),
            tr("Response minus baseline."),
        )
        _matrices(page, "pli", result, "value", "PLI", tr("Each pair's PLI."))

    tables = {RESULTS: result.table, GLOBAL: global_pli(result.table), GRAPH: pli_graph(result)}
    return Part(tables, result.log, draw)


def _matrices(page: Sheet, name: str, result: Result, column: str, what: str, caption: str) -> None:
    """A figure for each condition, with a matrix for each band, all on one scale."""
    table = result.table.assign(value=result.table[column]).dropna(subset="value")
    names = [label for label in result.labels if label in {*table["source"], *table["target"]}]
    scale = drawing.colour_scale(0, drawing.largest(table["value"]))
    scale = drawing.signed_scale(table["value"]) if column == "change" else scale
    for condition, rows in table.groupby("condition", sort=False):
        title = "" if condition == WHOLE else f"\n{labels.word(condition)}"
        panels = [
            (labels.band(own) + title, own[["band", "source", "target", "value"]])
            for __, own in rows.groupby("band", sort=False)
        ]
        networks.draw_matrices(
            page, f"{name}_{condition}", names, panels, Bar(scale, what, 2), caption
        )


def _describe_coherence(batch: Batch) -> list[str]:
    means = grand_average(sort_pairs(batch.rows(RESULTS)), [*HEAD, *networks.PAIR])
    return [
        tr(
            "{condition}: coherence is highest between {source} and {target}, at {value:.2f} in "
            "{band}.",
            **own.loc[own["value"].idxmax()].to_dict() | {"condition": title},
        )
        for __, title, own in heads_of(means)[:_MOST_DESCRIBED]
    ]


def _describe_pli(batch: Batch) -> list[str]:
    rows, sentences = batch.rows(GLOBAL), []
    locked = rows.groupby("condition")["change"].count() > 0
    rows = rows.assign(value=rows["change"].fillna(rows["value"]))
    for key, title, own in heads_of(grand_average(rows, [*HEAD, "band"]))[:_MOST_DESCRIBED]:
        values = listed(f"{row.value:.3f} ({show(term(row.band))})" for row in own.itertuples())
        sentences.append(
            tr(
                "{condition}: from baseline to response, the global PLI changes by {values}.",
                condition=title,
                values=values,
            )
            if locked[key[0]]
            else tr("{condition}: the global PLI is {values}.", condition=title, values=values)
        )
    return sentences


def _show_pli(page: Sheet, batch: Batch) -> None:
    if asked := networks.average_pli(page, batch):
        batch.tables[TESTS] = findings.table_of(asked)


def _summarise_coherence(page: Sheet, batch: Batch) -> None:
    page.heading(tr("Mean over pairs"))
    keys = ["recording", "condition", "epochs"]
    page.means(batch.tables[RESULTS], keys, "band")


def _summarise_pli(page: Sheet, batch: Batch) -> None:
    page.heading(tr("Global PLI"))
    page.paragraph(
        tr("The mean over all pairs, as in global.csv. Graph measures are in graph.csv.")
    )
    table = batch.tables[GLOBAL].rename(columns={"baseline": tr("baseline window")})
    page.table(table.dropna(axis=1, how="all").round(4))
