"""The hand courses: ERD and coherence at each assessment, and ERD across the therapy."""

import pandas as pd

from bci_rt.core.messages import show, tr
from bci_rt.core.terms import term
from bci_rt.reports.analyses import erd_maps, networks
from bci_rt.reports.analyses.drawing import grid
from bci_rt.reports.analyses.kind import Batch
from bci_rt.reports.analyses.people import courses, stage
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.analyses.study.tests import Tests, first_to_last, trends
from bci_rt.reports.page import literal
from bci_rt.results import slopes
from bci_rt.results.output import RESULTS

_CENTRAL = ("C_aff", "C3", "Cz", "C_un", "C4")


def erd(page: Sheet, batch: Batch) -> Tests:
    erd_maps.grand_averages(page, batch)
    rows = batch.rows(RESULTS)
    repeated = rows["visit"] != rows["visit"].map(stage)
    tests = first_to_last(page, "erd", rows[~repeated], ["band", "site"])
    for name, own in rows[repeated].groupby(rows["visit"].map(stage), sort=False):
        page.heading(tr("Across sessions"), 3)
        _sessions(page, f"erd-sessions_{name}", own)
        tests += trends(page, f"erd_{name}", own, ["band", "site"])
    therapy = batch.only(set(rows["recording"][repeated]))
    timed = slopes.timed_values(therapy.tables[RESULTS], slopes.session_times(therapy.origins))
    if len(lines := slopes.erd_slopes(timed)):
        batch.tables["slopes.csv"] = lines
        page.paragraph(
            tr(
                "Each patient's own slope, with Spearman's test, not adjusted. Every channel's is "
                "in erd-slopes.csv."
            )
        )
        columns = ["participant", "site", "band", "against", "slope", "rho", "spearman_p"]
        shown = lines[lines["site"] == _sites(lines)[0]]
        page.table(shown.assign(against=[show(term(unit)) for unit in shown["against"]])[columns])
    return tests


def coherence(page: Sheet, batch: Batch) -> Tests:
    networks.average_coherence(page, batch)
    return first_to_last(page, "coherence", batch.rows(RESULTS), ["band", "site"])


def _sites(rows: pd.DataFrame) -> list[str]:
    present = list(rows["site"].unique())
    return [site for site in _CENTRAL if site in present] or present[:3]


def _sessions(page: Sheet, name: str, rows: pd.DataFrame) -> None:
    sites, bands = _sites(rows), list(rows["band"].unique())
    rows = rows[rows["site"].isin(sites)].eval("percent = 100 * value")
    figure, axes = grid(len(bands), len(sites), 0.5 + 2.3 * len(bands), sharey="row", sharex=True)
    for (band, site), own in rows.groupby(["band", "site"]):
        panel = axes[bands.index(band), sites.index(site)]
        courses(panel, own, "visit", "arm", value="percent")
        panel.axhline(0, color="0.6", linewidth=0.8)
        panel.set_title(literal(f"{site}, {show(term(band))}"), fontsize=9)
    figure.supxlabel(tr("Session"), fontsize=9)
    figure.supylabel(tr("Change in power (%)"), fontsize=9)
    caption = tr("Each thin line is one person; thick ones are means with their standard errors.")
    page.plot(
        name, figure, rows[["participant", "arm", "visit", "band", "site", "percent"]], caption
    )
