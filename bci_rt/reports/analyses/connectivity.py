"""``analyze coherence`` and ``analyze pli``: a matrix of pairs for each band."""

from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

from bci_rt.analysis.coherence import TAPERS, CoherenceSettings, analyse_coherence
from bci_rt.analysis.origin import Origin
from bci_rt.analysis.pli import PliSettings, analyse_pli, global_pli
from bci_rt.analysis.results import RESULTS
from bci_rt.core.messages import joined, tr
from bci_rt.core.recording import Recording
from bci_rt.core.terms import term
from bci_rt.reports.analyses.drawing import colour_scale, draw_matrix, grid, largest, pair_matrix
from bci_rt.reports.analyses.kind import Kind, Part, Tables
from bci_rt.reports.page import Page, literal
from bci_rt.reports.wording import affected_side, span


def rejection_sentence(ratio: float) -> str:
    """How epochs are rejected."""
    if not ratio:
        return tr("No epoch is rejected.")
    return tr(
        "An epoch is rejected if any channel's standard deviation is over {ratio:g} times that "
        "channel's median in the condition.",
        ratio=ratio,
    )


def coherence_kind(settings: CoherenceSettings) -> Kind:
    start_s, stop_s = settings.window_s
    method = [
        tr(
            "Magnitude-squared coherence, from 0 to 1, averaged in 0.5 Hz steps over {bands}. "
            "Each pair is listed once.",
            bands=joined(map(str, settings.bands), ", "),
        ),
        tr(
            "Spectra use {tapers} Slepian tapers, and are summed over epochs: {start_s:g} to "
            "{stop_s:g} s from each event or, without events, every {stop_s2:g} s in turn.",
            tapers=TAPERS,
            start_s=start_s,
            stop_s=stop_s,
            stop_s2=stop_s - start_s,
        ),
        tr(
            "Unrelated signals give about 1 / ({tapers} × epochs), so compare like numbers of "
            "epochs. Near electrodes share sources and a reference, which also raises coherence.",
            tapers=TAPERS,
        ),
        rejection_sentence(settings.reject),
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
            "With events, it is taken within each epoch, in a baseline ({baseline}) and a "
            "response window ({window}), then averaged. The value is the response's; the change "
            "is response minus baseline.",
            baseline=span(settings.baseline_s),
            window=span(settings.window_s),
        ),
        tr(
            "Windows of a few cycles give a high PLI even for unrelated signals, so read the "
            "change rather than the level. Without events there is no baseline and no change."
        ),
        rejection_sentence(settings.reject),
    ]
    return Kind(tr("Phase lag index"), settings, method, _pli, _summarise_pli)


def _coherence(recording: Recording, origin: Origin, settings: CoherenceSettings) -> Part:
    settings = replace(settings, affected=settings.affected or origin.affected)
    result = analyse_coherence(recording, settings)
    if settings.affected:
        result.log.steps.append(affected_side(settings.affected))
    page = Page("")
    for condition, rows in result.table.groupby("condition", sort=False):
        figure = _matrices(result.labels, rows, "value", tr("Coherence"))
        page.figure(
            figure, tr('"{condition}": each pair\'s coherence.', condition=term(str(condition)))
        )
        if len(named := rows[rows["site"] != ""]):
            page.paragraph(
                tr("Frontal, central, temporal and parietal pairs within each hemisphere:")
            )
            page.table(
                named.pivot_table("value", "band", "site", sort=False).round(2).reset_index()
            )
    return Part({RESULTS: result.table}, result.log, page)


def _pli(recording: Recording, origin: Origin, settings: PliSettings) -> Part:
    result = analyse_pli(recording, settings)
    page = Page("")
    for condition, rows in result.table.groupby("condition", sort=False):
        page.figure(
            _matrices(result.labels, rows, "value", "PLI"),
            tr('"{condition}": each pair\'s PLI.', condition=term(str(condition))),
        )
        if rows["change"].notna().any():
            figure = _matrices(result.labels, rows, "change", tr("Change in PLI"))
            page.figure(
                figure,
                tr('"{condition}": response minus baseline.', condition=term(str(condition))),
            )
    return Part({RESULTS: result.table, "global.csv": global_pli(result.table)}, result.log, page)


def _matrices(labels: list[str], rows: pd.DataFrame, column: str, name: str) -> Figure:
    labels = [label for label in labels if label in {*rows["source"], *rows["target"]}]
    bands = rows.groupby("band", sort=False)
    across = min(3, len(bands))
    down = -(-len(bands) // across)
    figure, axes = grid(down, across, down * (3.0 if across == 3 else 3.8), min(9, 1 + 4 * across))
    limit = largest(rows[column])
    scale = colour_scale(-limit, limit, "RdBu_r") if column == "change" else colour_scale(0, limit)
    for panel, (band, own) in zip(axes.flat, bands, strict=False):
        draw_matrix(panel, labels, pair_matrix(own, labels, column, directed=False), scale)
        panel.set_title(literal(term(str(band))), fontsize=10)
    for panel in axes.flat[len(bands) :]:
        panel.set_visible(False)
    figure.colorbar(scale, ax=axes, label=name, shrink=0.7)
    return figure


def _summarise_coherence(page: Page, tables: Tables, origins: dict[str, Origin]) -> None:
    page.heading(tr("Mean over pairs"))
    keys = ["recording", "condition", "epochs"]
    page.table(
        tables[RESULTS].pivot_table("value", keys, "band", sort=False).round(3).reset_index()
    )


def _summarise_pli(page: Page, tables: Tables, origins: dict[str, Origin]) -> None:
    page.heading(tr("Global PLI"))
    page.paragraph(tr("The mean over all pairs, as in global.csv."))
    table = tables["global.csv"].rename(columns={"baseline": tr("baseline window")})
    page.table(table.dropna(axis=1, how="all").round(4))
