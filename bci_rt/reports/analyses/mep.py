"""The report of ``analyze mep``: every sweep with its marks."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bci_rt.analysis.mep.detect import MepResult
from bci_rt.analysis.mep.settings import PRESENT_UV, WINDOW_MS, MepSettings
from bci_rt.core.messages import _, show, tr
from bci_rt.core.terms import term
from bci_rt.reports.analyses.layout import WIDTH
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import COLOURS
from bci_rt.results.mep import SUMMARY, summary_table, sweep_table
from bci_rt.results.output import REPORT, RESULTS, write_results

_ACROSS, _PER_FIGURE, _MOST_DRAWN = 5, 30, 300
_SHOWN_MS = (-20.0, 100.0)
_KEPT, _MARK, _OTHER = COLOURS[0], COLOURS[1], "#777777"
_KEY = _(
    "Blue sweeps are kept. The dashed line is the onset, the dots are the peaks, the orange fill "
    "is the area, and the grey band is the 10 ms window with most power. The break after 0 ms is "
    "the blanked stimulus artifact. Each sweep has its own scale, in µV."
)


def write_mep(results: Sequence[MepResult], settings: MepSettings, folder: Path) -> None:
    """Write results.csv, summary.csv and report.html."""
    write_results(sweep_table(results), folder / RESULTS)
    write_results(summary_table(results), folder / SUMMARY)
    page = Sheet(tr("Motor evoked potentials"))
    for result in results:
        _section(page, result)
    page.heading(tr("Method"))
    page.paragraph(
        tr(
            "Responses are sought {search_ms:g}–{end_ms:g} ms after the pulse and must exceed "
            "{threshold_uv:g} µV peak to peak. The means are of the {keep} responses that stand "
            "out most.",
            search_ms=settings.search_ms[0],
            end_ms=settings.search_ms[1],
            threshold_uv=settings.threshold_uv,
            keep=settings.keep,
        )
    )
    page.write(folder / REPORT)


def _section(page: Sheet, result: MepResult) -> None:
    page.heading(result.name)
    for note in result.notes:
        page.warning(note)
    means, count = summary_table([result]).iloc[0], len(result.responses)
    page.paragraph(
        tr(
            "{present} of {count} sweeps have a response. Those that are kept average "
            "{amplitude:.0f} µV, at {latency:.1f} ms.",
            present=means["present"],
            count=count,
            amplitude=means["amplitude_uv"],
            latency=means["latency_ms"],
        )
        if means["kept"]
        else tr("None of the {count} sweeps has a response.", count=count)
    )
    traces = pd.DataFrame(result.cleaned_uv.T, pd.Index(result.time_ms, name="ms")).add_suffix(
        "_uv"
    )
    traces = traces.loc[_SHOWN_MS[0] : _SHOWN_MS[1]]
    page.plot(
        f"sweeps_{result.name}",
        _overlay(result),
        traces.reset_index(),
        tr("All sweeps, the kept ones in blue."),
    )
    page.facts(
        {
            tr("Sweeps"): tr(
                "{count}: {present} with a response, {kept} kept",
                count=count,
                present=means["present"],
                kept=means["kept"],
            ),
            tr("Amplitude (µV)"): means["amplitude_uv"],
            tr("Latency (ms)"): means["latency_ms"],
            tr("Area (µV·ms)"): means["area"],
            tr("Amplitude in the 10 ms window (µV)"): means["window_amplitude_uv"],
            tr("Mains removed"): f"{result.mains_hz:.1f} Hz" if result.mains_hz else tr("none"),
        }
    )
    page.paragraph(_KEY)
    for first in range(0, min(count, _MOST_DRAWN), _PER_FIGURE):
        sweeps = range(first, min(first + _PER_FIGURE, count))
        name = f"sweeps-{first}-{sweeps[-1]}_{result.name}"
        page.plot(name, _grid(result, sweeps), traces.iloc[:, sweeps].reset_index())
    if count > _MOST_DRAWN:
        page.paragraph(
            tr(
                "The first {most_drawn} sweeps are drawn; {results} has them all.",
                most_drawn=_MOST_DRAWN,
                results=RESULTS,
            )
        )


def _overlay(result: MepResult) -> Figure:
    figure = Figure(figsize=(WIDTH, 2.8), layout="constrained")
    axes = figure.subplots()
    for sweep_uv, response in zip(result.cleaned_uv, result.responses, strict=True):
        colour, layer = (_KEPT, 3) if response.kept else ("#bbbbbb", 2)
        axes.plot(result.time_ms, sweep_uv, color=colour, linewidth=0.6, zorder=layer)
    axes.set(xlim=_SHOWN_MS, xlabel=tr("Time from the pulse (ms)"), ylabel="EMG (µV)")
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def _grid(result: MepResult, sweeps: range) -> Figure:
    rows = math.ceil(len(sweeps) / _ACROSS)
    height = 1.35 * rows + 0.4
    figure = Figure(figsize=(9, height))
    # Fixed margins: a layout engine would take most of the report's time.
    figure.subplots_adjust(0.06, 0.45 / height, 0.985, 1 - 0.25 / height, 0.36, 0.55)
    for place, sweep in enumerate(sweeps, start=1):
        _draw_sweep(figure.add_subplot(rows, _ACROSS, place), result, sweep)
    figure.supxlabel(tr("Time from the pulse (ms)"), fontsize=8)
    return figure


def _draw_sweep(axes: Axes, result: MepResult, sweep: int) -> None:
    response = result.responses[sweep]
    shown = (result.time_ms >= _SHOWN_MS[0]) & (result.time_ms <= _SHOWN_MS[1])
    time_ms, sweep_uv = result.time_ms[shown], result.cleaned_uv[sweep, shown]
    axes.plot(time_ms, sweep_uv, color=_KEPT if response.kept else _OTHER, linewidth=0.9)
    title = show(term(response.status))
    if response.present:
        during = (time_ms >= response.latency_ms) & (time_ms <= response.end_ms)
        start_ms = response.window_start_ms
        axes.axvspan(start_ms, start_ms + WINDOW_MS, color="#e8e8e8", zorder=0)
        axes.fill_between(time_ms[during], sweep_uv[during], color=_MARK, alpha=0.25, linewidth=0)
        axes.axvline(response.latency_ms, color=_MARK, linestyle="--", linewidth=0.8)
        if during.any():
            peaks = [np.argmax(sweep_uv[during]), np.argmin(sweep_uv[during])]
            axes.plot(time_ms[during][peaks], sweep_uv[during][peaks], ".", color=_MARK)
        doubt = "" if response.status == "ok" else f", {title}"
        title = f"{response.amplitude_uv:.0f} µV, {response.latency_ms:.1f} ms{doubt}"
    # On its own scale, noise would look like a response.
    low, high = axes.get_ylim()
    axes.set(
        xlim=_SHOWN_MS, xticks=(0, 50, 100), ylim=(min(low, -PRESENT_UV), max(high, PRESENT_UV))
    )
    axes.set_title(f"{sweep}: {title}", fontsize=8, y=1, pad=3)
    axes.locator_params("y", nbins=3)
    axes.tick_params(labelsize=7, pad=1)
    axes.spines[["top", "right"]].set_visible(False)
