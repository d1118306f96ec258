"""One person's ERD over their sessions, with its line."""

from collections.abc import Sequence

import pandas as pd

from bci_rt.core.messages import tr
from bci_rt.reports.analyses import labels
from bci_rt.reports.analyses.erd_maps import POWER
from bci_rt.reports.analyses.layout import NORMAL, legend_above, panels, wrapped
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import COLOURS, literal

#: The central electrode of each hemisphere, the affected one first.
_CENTRAL = ("C_aff", "C_un", "C3", "C4")
#: With more people, their lines are only in the table.
_MOST_PEOPLE = 40


def central_sites(rows: pd.DataFrame) -> list[str]:
    present = list(rows["site"].unique())
    return [site for site in _CENTRAL if site in present] or present[:2]


def show_lines(page: Sheet, timed: pd.DataFrame, lines: pd.DataFrame) -> None:
    """A figure for each person. The tables are `slopes.timed_values` and `slopes.erd_slopes`."""
    sites = central_sites(lines)
    lines = lines[lines["site"].isin(sites)]
    people = lines.groupby(["participant", "condition"], sort=False)
    for (person, condition), own in people if len(people) <= _MOST_PEOPLE else ():
        values = timed[(timed["participant"] == person) & (timed["condition"] == condition)]
        title = person or tr("All inputs, taken as one person's")
        title = title if lines["condition"].nunique() == 1 else labels.words(title, condition)
        _draw(page, f"erd-sessions_{person}_{condition}", title, values, own, sites)
    shown = lines.assign(
        site=lines["site"].map(labels.site), against=lines["against"].map(labels.word)
    )
    page.paragraph(tr("Each slope, as a fraction, with Spearman's exact test. None is adjusted."))
    if lines["sessions"].max() < 5:
        page.warning(tr("With under five sessions, Spearman's test cannot be significant."))
    columns = ["participant", "site", "band", "against", "slope", "rho", "spearman_p", "sessions"]
    page.table(shown[columns])


def _draw(
    page: Sheet,
    name: str,
    title: str,
    values: pd.DataFrame,
    lines: pd.DataFrame,
    sites: Sequence[str],
) -> None:
    bands, values = lines.groupby("band", sort=False), values[values["site"].isin(sites)]
    figure, axes = panels(len(bands), 2, 2.0, sharey=True)
    for panel, (band, own) in zip(axes, bands, strict=True):
        of_band = values[values["band"] == band]
        panel.axhline(0, color="0.6", linewidth=0.8)
        for line in sorted(own.itertuples(), key=lambda line: sites.index(line.site)):
            points, place = of_band[of_band["site"] == line.site], sites.index(line.site)
            colour, ends = COLOURS[place], points["time"].agg(["min", "max"]).to_numpy(float)
            key = literal(labels.words(line.channel, line.hemisphere))
            panel.plot(
                points["time"], 100 * points["value"], "os^v"[place], color=colour, ms=4, label=key
            )
            panel.plot(ends, 100 * (line.intercept + line.slope * ends), color=colour)
        panel.set_title(wrapped(f"{title}: {labels.band(of_band)}", 2.2), fontsize=NORMAL)
        panel.locator_params("x", integer=True, nbins=5)
    figure.set_figheight(figure.get_figheight() + 0.5)
    figure.supxlabel(labels.word(lines["against"].iloc[0]), fontsize=NORMAL)
    figure.supylabel(tr(POWER), fontsize=NORMAL)
    legend_above(figure, axes[0])
    numbers = values[["recording", "band", "channel", "time", "against", "value"]]
    caption = tr("Each point is a session, and each line their least-squares fit.")
    page.plot(name, figure, numbers, caption)
