"""``analyze coherence`` and ``analyze pli``: a matrix of pairs for each band."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bci_rt.analysis import coherence, pli
from bci_rt.analysis.coherence import TAPERS, CoherenceSettings, analyse_coherence
from bci_rt.analysis.pli import PliSettings, analyse_pli, global_pli, pli_graph
from bci_rt.core.messages import joined, tr
from bci_rt.core.recording import Recording
from bci_rt.core.terms import term
from bci_rt.reports.analyses import drawing, networks
from bci_rt.reports.analyses.cleaning import cleaning_method
from bci_rt.reports.analyses.kind import GLOBAL, GRAPH, Batch, Kind, Part
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import literal
from bci_rt.reports.wording import affected_side, span
from bci_rt.results.origin import Origin
from bci_rt.results.output import RESULTS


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
    return Kind(tr("Coherence"), settings, method, _coherence, _summarise_coherence)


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
    return Kind(tr("Phase lag index"), settings, method, _pli, _summarise_pli)


def _coherence(recording: Recording, origin: Origin, settings: CoherenceSettings) -> Part:
    settings = replace(settings, affected=settings.affected or origin.affected)
    result = analyse_coherence(recording, settings)
    if settings.affected:
        result.log.steps.append(affected_side(settings.affected))

    def draw(page: Sheet) -> None:
        for condition, rows in result.table.groupby("condition", sort=False):
            caption = tr('"{condition}": each pair\'s coherence.', condition=term(str(condition)))
            name = f"coherence_{condition}"
            _matrices(page, name, result.labels, rows, "value", tr("Coherence"), caption)
            if len(named := rows[rows["site"] != ""]):
                page.paragraph(
                    tr("Frontal, central, temporal and parietal pairs within each hemisphere:")
                )
                page.means(named, ["band"], "site", digits=2)

    arrays = {"affected": np.array(settings.affected or "")}
    return Part({RESULTS: result.table}, result.log, draw, arrays)


def _pli(recording: Recording, origin: Origin, settings: PliSettings) -> Part:
    result = analyse_pli(recording, settings)

    def draw(page: Sheet) -> None:
        for condition, rows in result.table.groupby("condition", sort=False):
            caption = tr('"{condition}": each pair\'s PLI.', condition=term(str(condition)))
            _matrices(page, f"pli_{condition}", result.labels, rows, "value", "PLI", caption)
            if rows["change"].notna().any():
                caption = tr(
                    '"{condition}": response minus baseline.', condition=term(str(condition))
                )
                name = f"pli-change_{condition}"
                _matrices(page, name, result.labels, rows, "change", tr("Change in PLI"), caption)

    tables = {RESULTS: result.table, GLOBAL: global_pli(result.table), GRAPH: pli_graph(result)}
    return Part(tables, result.log, draw)


def _matrices(
    page: Sheet,
    name: str,
    labels: list[str],
    rows: pd.DataFrame,
    column: str,
    what: str,
    caption: str,
) -> None:
    labels = [label for label in labels if label in {*rows["source"], *rows["target"]}]
    bands = rows.groupby("band", sort=False)
    figure, axes = drawing.panels(len(bands), 3, 3.0 if len(bands) > 2 else 3.8, 4.8)
    limit = drawing.largest(rows[column])
    low, colours = (-limit, "RdBu_r") if column == "change" else (0, "viridis")
    scale = drawing.colour_scale(low, limit, colours)
    for panel, (band, own) in zip(axes, bands, strict=True):
        matrix = drawing.pair_matrix(own, labels, column, directed=False)
        drawing.draw_matrix(panel, labels, matrix, scale)
        panel.set_title(literal(term(str(band))), fontsize=10)
    figure.colorbar(scale, ax=axes, label=what, shrink=0.7)
    page.plot(name, figure, rows[["band", "source", "target", column]], caption)


def _summarise_coherence(page: Sheet, batch: Batch) -> None:
    page.heading(tr("Mean over pairs"))
    keys = ["recording", "condition", "epochs"]
    page.means(batch.tables[RESULTS], keys, "band")
    if len(batch.origins) > 1:
        page.heading(tr("Grand averages"))
        networks.average_coherence(page, batch)


def _summarise_pli(page: Sheet, batch: Batch) -> None:
    page.heading(tr("Global PLI"))
    page.paragraph(
        tr("The mean over all pairs, as in global.csv. Graph measures are in graph.csv.")
    )
    table = batch.tables[GLOBAL].rename(columns={"baseline": tr("baseline window")})
    page.table(table.dropna(axis=1, how="all").round(4))
    if len(batch.origins) > 1:
        page.heading(tr("Grand averages"))
        networks.average_pli(page, batch)
