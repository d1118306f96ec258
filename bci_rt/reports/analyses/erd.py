"""``analyze erd``: time-frequency plots, scalp maps, hemispheres and slopes."""

import functools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bci_rt.analysis import erd, slopes
from bci_rt.analysis.eeg.sides import hemisphere
from bci_rt.analysis.erd import Erd, ErdSettings
from bci_rt.analysis.origin import Origin
from bci_rt.analysis.results import RESULTS
from bci_rt.core.messages import _, capital, joined, show, tr
from bci_rt.core.recording import Recording
from bci_rt.core.remedies import Option
from bci_rt.core.terms import term
from bci_rt.reports.analyses.drawing import colour_scale, grid, largest, scalp_map
from bci_rt.reports.analyses.kind import Kind, Part, Tables
from bci_rt.reports.page import COLOURS, Page, literal
from bci_rt.reports.wording import affected_side, span

_STUDY_LAYOUT = (("F3", "Fz", "F4"), ("C3", "Cz", "C4"), ("T7", "", "T8"), ("P3", "Pz", "P4"))
_CENTRAL = ("C3", "Cz", "C4")
_KEY = _("Blue is less power than in the baseline (ERD), red is more (ERS).")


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
    page = Page("")
    for condition, rows in result.table.groupby("condition", sort=False):
        page.figure(
            _time_frequency(result, condition, rows, settings),
            tr(
                '"{condition}" over time and frequency. {key} The bar below each panel is the '
                "baseline; the dashed lines bound the window.",
                condition=term(str(condition)),
                key=_KEY,
            ),
        )
        page.figure(
            _maps(result.labels, rows),
            tr('"{condition}": the mean over the window.', condition=term(str(condition))),
        )
    return Part({RESULTS: result.table}, result.log, page)


def _layout(labels: list[str], rows: pd.DataFrame) -> list[list[str]]:
    """The study's electrodes where they lie or, without those, the nine with the deepest ERD."""
    study = [[label if label in labels else "" for label in row] for row in _STUDY_LAYOUT]
    if sum(bool(label) for row in study for label in row) >= 6:
        return [row for row in study if any(row)]
    change = rows.groupby("channel")["value"].min()
    chosen = [label for label in labels if label in change.nsmallest(9).index]
    return [[*chosen[i : i + 3], "", ""][:3] for i in range(0, max(1, len(chosen)), 3)]


def _time_frequency(
    result: Erd, condition: str, rows: pd.DataFrame, settings: ErdSettings
) -> Figure:
    layout = _layout(result.labels, rows)
    figure, axes = grid(len(layout), 3, 0.7 + 1.6 * len(layout), sharey=True)
    scale = colour_scale(-100, 100, "RdBu_r")
    for panel, label in zip(axes.flat, np.ravel(layout), strict=True):
        if not label:
            panel.set_visible(False)
            continue
        percent = 100 * result.maps[condition][result.labels.index(label)]
        panel.pcolormesh(
            result.times_s, result.frequencies_hz, percent, cmap=scale.cmap, norm=scale.norm
        )
        for edge in settings.window_s:
            panel.axvline(edge, color="0.2", linestyle="--", linewidth=0.8)
        along_bottom = panel.get_xaxis_transform()
        panel.plot(settings.baseline_s, [0, 0], color="0.1", linewidth=5, transform=along_bottom)
        side = hemisphere(label, settings.affected) if settings.affected else ""
        panel.set_title(literal(f"{label}, {show(term(side))}" if side else label), fontsize=9)
    figure.supxlabel(tr("Seconds from the event"), fontsize=9)
    figure.supylabel("Hz", fontsize=9)
    figure.colorbar(scale, ax=axes, label=tr("Change in power (%)"), shrink=0.8, aspect=30)
    return figure


def _maps(labels: list[str], rows: pd.DataFrame) -> Figure:
    bands = rows.groupby("band", sort=False)
    figure, axes = grid(1, len(bands), 2.9, min(9, 1.2 + 2.9 * len(bands)))
    limit = max(10, min(100, 100 * largest(rows["value"])))
    scale = colour_scale(-limit, limit, "RdBu_r")
    for panel, (band, own) in zip(axes.flat, bands, strict=True):
        scalp_map(panel, labels, 100 * own["value"].to_numpy(), scale)
        panel.set_title(literal(term(str(band))), fontsize=10)
    figure.colorbar(scale, ax=axes, label=tr("Change in power (%)"), shrink=0.8)
    return figure


def _summarise(
    days: Mapping[str, float], page: Page, tables: Tables, origins: dict[str, Origin]
) -> None:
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
            page.table(rows.pivot_table("value", keys, "name", sort=False).round(3).reset_index())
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


def _show_slopes(page: Page, timed: pd.DataFrame, lines: pd.DataFrame) -> None:
    page.heading(tr("Across sessions"))
    page.paragraph(
        tr("A negative slope is a deepening ERD. Every channel's line is in slopes.csv.")
    )
    for (person, condition), own in lines.groupby(["participant", "condition"], sort=False):
        central = own[own["channel"].isin(_CENTRAL)]
        shown = central if len(central) else own[own["channel"].isin(own["channel"].unique()[:3])]
        values = timed[(timed["participant"] == person) & (timed["condition"] == condition)]
        whose = person or tr("All inputs, taken as one person's")
        page.figure(
            _trend(values, shown),
            tr(
                '{whose}: "{condition}" in each session.',
                whose=whose,
                condition=term(str(condition)),
            ),
        )
        page.table(shown[["channel", "hemisphere", "band", "slope", "r", "p", "sessions"]])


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
    axes[0, 0].set_ylabel("ERD")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right center", fontsize=8)
    return figure
