"""``analyze erd``: time-frequency plots, scalp maps, hemispheres and slopes."""

import functools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bci_rt.analysis import erd
from bci_rt.analysis.erd import ErdSettings
from bci_rt.core.messages import _, capital, joined, show, tr
from bci_rt.core.recording import Recording
from bci_rt.core.remedies import Option
from bci_rt.core.terms import quoted, term
from bci_rt.reports.analyses.cleaning import cleaning_method
from bci_rt.reports.analyses.drawing import grid
from bci_rt.reports.analyses.erd_maps import Grid, band_maps, grand_averages, time_frequency
from bci_rt.reports.analyses.kind import Batch, Kind, Part
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import COLOURS, literal
from bci_rt.reports.wording import affected_side, span
from bci_rt.results import slopes
from bci_rt.results.origin import Origin
from bci_rt.results.output import RESULTS

_CENTRAL = ("C3", "Cz", "C4")
#: With more people, their lines are only in slopes.csv.
_MOST_TRENDS = 12


def erd_kind(settings: ErdSettings, days: Mapping[str, float] | None = None) -> Kind:
    """``days`` gives each recording's days since the stroke, for the slopes of plain files."""
    averaging = {
        "ratio-of-means": tr("Power is averaged over trials before the ratio is taken."),
        "mean-of-ratios": tr(
            "Each trial's ratio is taken before averaging, which biases it upward."
        ),
    }
    method = [
        tr("ERD = (P − P_rest) / P_rest. It is a fraction: −0.4 is 40% less power than at rest."),
        tr(
            "P_rest is the mean from {baseline}, and the value is the mean from {window}, counted "
            "from each event.",
            baseline=span(settings.baseline_s),
            window=span(settings.window_s),
        ),
        tr(
            "Morlet wavelets of {cycles} cycles, every {step_hz} Hz and {step_s} s, averaged over "
            "{bands}.",
            cycles=erd.CYCLES,
            step_hz=erd.STEP_HZ,
            step_s=erd.STEP_S,
            bands=joined(map(str, settings.bands), ", "),
        ),
        tr(
            "The trials whose log power is farthest from the median are dropped. {averaging}",
            averaging=averaging[settings.average],
        ),
        *cleaning_method(settings.preparation),
    ]
    summarise = functools.partial(_summarise, days or {})
    return Kind(tr("Event-related desynchronisation"), settings, method, _analyse, summarise)


def _analyse(recording: Recording, origin: Origin, settings: ErdSettings) -> Part:
    if settings.drop is None and origin.protocol in ("orthosis-calibration", "hand-calibration"):
        settings = replace(settings, drop=erd.CALIBRATION_DROP_SHARE)
    settings = replace(settings, affected=settings.affected or origin.affected)
    asked, settings = settings, erd.before_the_cue(settings, recording)
    result = erd.analyse_erd(recording, settings)
    if settings.baseline_s != asked.baseline_s:
        result.log.steps.append(
            _(
                "P_rest is taken from {span} instead, before the cue.",
                span=span(settings.baseline_s),
            )
        )
    if settings.affected:
        result.log.steps.append(affected_side(settings.affected))
    if origin.affected not in (None, settings.affected):
        result.log.warnings.append(
            _("The study has the left hemisphere as affected.")
            if origin.affected == "left"
            else _("The study has the right hemisphere as affected.")
        )
    maps = {condition: power.astype(np.float32) for condition, power in result.maps.items()}
    spans = np.array([settings.baseline_s, settings.window_s])
    axes = Grid(result.labels, result.frequencies_hz, result.times_s, spans, settings.affected)

    def draw(page: Sheet) -> None:
        for condition, rows in result.table.groupby("condition", sort=False):
            what = quoted(term(str(condition)))
            time_frequency(page, f"erd_{condition}", what, axes, maps[condition], rows)
            band_maps(page, f"erd-maps_{condition}", what, rows.assign(head=""))

    return Part({RESULTS: result.table}, result.log, draw, axes.arrays(maps))


def _summarise(days: Mapping[str, float], page: Sheet, batch: Batch) -> None:
    tables, origins = batch.tables, batch.origins
    table = tables[RESULTS]
    page.heading(tr("By hemisphere"))
    keys = ["recording", "condition", "band"]
    sides = table.assign(name=table["hemisphere"].replace("", tr("side unknown")))
    central = table[table["channel"].isin(_CENTRAL)]
    for text, rows in (
        (tr("Over the hand and foot areas:"), central.assign(name=central["site"])),
        (tr("The mean of each side's channels:"), sides),
    ):
        if len(rows):
            page.paragraph(text)
            page.means(rows, keys, "name")
    if len(origins) > 1:
        page.heading(tr("Grand averages"))
        grand_averages(page, batch)
    times = slopes.session_times(origins)
    if days:
        people = [origin.participant for origin in origins.values()]
        given = {"time": [days[name] for name in origins], "against": "days since the stroke"}
        times = pd.DataFrame({"recording": list(origins), "participant": people, **given})
    timed = slopes.timed_values(table, times)
    lines = slopes.erd_slopes(timed)
    if len(lines):
        tables["slopes.csv"] = lines
        _show_slopes(page, timed, lines)
    elif len(origins) > 1:
        page.paragraph(
            tr(
                "There are no slopes: they need {fewest_sessions} sessions of one person, or as "
                "many recordings with {days}.",
                fewest_sessions=slopes.FEWEST_SESSIONS,
                days=Option("days"),
            )
        )


def _show_slopes(page: Sheet, timed: pd.DataFrame, lines: pd.DataFrame) -> None:
    page.heading(tr("Across sessions"))
    page.paragraph(
        tr("A negative slope is a deepening ERD. Every channel's line is in slopes.csv.")
    )
    people = lines.groupby(["participant", "condition"], sort=False)
    for (person, condition), own in people if len(people) <= _MOST_TRENDS else ():
        central = own[own["channel"].isin(_CENTRAL)]
        shown = central if len(central) else own[own["channel"].isin(own["channel"].unique()[:3])]
        values = timed[(timed["participant"] == person) & (timed["condition"] == condition)]
        whose = person or tr("All inputs, taken as one person's")
        drawn = values[values["channel"].isin(shown["channel"])]
        page.plot(
            f"erd-sessions_{person}_{condition}",
            _trend(values, shown),
            drawn[["recording", "band", "channel", "time", "against", "value"]],
            tr(
                '{whose}: "{condition}" in each session.',
                whose=whose,
                condition=term(str(condition)),
            ),
        )
        page.table(
            shown[["channel", "hemisphere", "band", "slope", "p", "rho", "spearman_p", "sessions"]]
        )


def _trend(values: pd.DataFrame, lines: pd.DataFrame) -> Figure:
    bands = lines.groupby("band", sort=False)
    figure, axes = grid(1, len(bands), 3, sharey=True)
    for panel, (band, own) in zip(axes.flat, bands, strict=True):
        for colour, line in zip(COLOURS, own.itertuples(), strict=False):
            points = values[(values["band"] == band) & (values["channel"] == line.channel)]
            name = literal(f"{line.channel} {show(term(line.hemisphere))}")
            panel.plot(points["time"], points["value"], "o", color=colour, label=name)
            panel.plot(points["time"], line.intercept + line.slope * points["time"], color=colour)
        panel.axhline(0, color="0.6", linewidth=0.8)
        panel.set(
            title=literal(term(str(band))), xlabel=show(capital(term(own["against"].iloc[0])))
        )
        panel.locator_params("x", integer=True)
    axes[0, 0].set_ylabel(tr("ERD (fraction of the baseline)"))
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right center", fontsize=8)
    return figure
