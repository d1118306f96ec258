"""``analyze features``: spectra, maps and the measures' means."""

import textwrap

import pandas as pd
from matplotlib.figure import Figure

from bci_rt.analysis.features import nonlinear
from bci_rt.analysis.features.analysis import FeatureSettings, analyse_features
from bci_rt.core.messages import joined, show, tr
from bci_rt.core.recording import Recording
from bci_rt.core.terms import term
from bci_rt.dsp import background
from bci_rt.reports.analyses.cleaning import cleaning_method
from bci_rt.reports.analyses.drawing import colour_scale, grid, scalp_map
from bci_rt.reports.analyses.kind import Batch, Kind, Part
from bci_rt.reports.analyses.people import grand_average
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import COLOURS, literal
from bci_rt.results.origin import Origin
from bci_rt.results.output import RESULTS

SPECTRA = "spectra.csv"
_CONDITIONS_PER_TABLE = 5


def features_kind(settings: FeatureSettings) -> Kind:
    method = [
        tr(
            "Each measure is taken on epochs of {epoch_s:g} s and averaged within each condition.",
            epoch_s=settings.epoch_s,
        ),
        tr(
            "The spectrum is a Hann periodogram, normalised over 1–70 Hz or up to half the rate. "
            "Relative power (rp) is given for {bands}. The individual alpha frequency (iaf) is "
            "the median within 4–15 Hz.",
            bands=joined(map(str, settings.bands), ", "),
        ),
        tr(
            "Approximate, sample and fuzzy entropy use m = 1 and r = {tolerance} SD. Derivatives, "
            "and so Hjorth's mobility, are per sample.",
            tolerance=nonlinear.TOLERANCE,
        ),
        tr(
            "The 1/f exponent and offset are those of a line through the mean spectrum on log "
            "axes, over {low:g}–{high:g} Hz, with its peaks left out.",
            low=background.RANGE_HZ[0],
            high=background.RANGE_HZ[1],
        ),
        *cleaning_method(settings.preparation, settings.reject),
    ]
    return Kind(tr("Resting-state measures"), settings, method, _analyse, _summarise)


def _analyse(recording: Recording, origin: Origin, settings: FeatureSettings) -> Part:
    result = analyse_features(recording, settings)

    def draw(page: Sheet) -> None:
        caption = tr("The spectrum, averaged over channels and epochs.")
        draw_spectra(page, "spectra", result.spectra, caption)
        power_maps(page, "relative-power", result.table)
        page.paragraph(tr("The mean over channels:"))
        means = result.table.pivot_table("value", "measure", "condition", sort=False)
        for first in range(0, means.shape[1], _CONDITIONS_PER_TABLE):
            page.table(means.iloc[:, first : first + _CONDITIONS_PER_TABLE].reset_index())

    return Part({RESULTS: result.table, SPECTRA: result.spectra}, result.log, draw)


def draw_spectra(page: Sheet, name: str, spectra: pd.DataFrame, caption: str) -> None:
    """A line for each condition, of the columns hz and value."""
    figure, ((panel,),) = grid(1, 1, 3.2)
    for index, (condition, own) in enumerate(spectra.groupby("condition", sort=False)):
        colour, dashes = COLOURS[index % len(COLOURS)], "--" if index >= len(COLOURS) else "-"
        own = own.sort_values("hz")
        power = own["value"].clip(lower=1e-7 * own["value"].max() or 1e-30)
        panel.semilogy(
            own["hz"], power, label=literal(term(condition)), lw=1, color=colour, ls=dashes
        )
    panel.set(xlabel=tr("Frequency (Hz)"), ylabel=tr("Power (µV²/Hz)"))
    figure.legend(loc="outside right center", fontsize=8)
    page.plot(name, figure, spectra[["condition", "hz", "value"]], caption)


def power_maps(page: Sheet, name: str, table: pd.DataFrame) -> None:
    power = table[table["measure"].str.startswith("rp_")]
    bands, conditions = power.groupby("measure", sort=False), list(power["condition"].unique())
    height, width = 0.9 + 1.25 * len(conditions), min(9, 1 + 2 * len(bands))
    # Fixed margins: a layout engine would take seconds.
    figure = Figure(figsize=(width, height))
    figure.subplots_adjust(0.5 / width, 0.6 / height, 0.99, 1 - 0.3 / height, 0.05, 0.02)
    axes = figure.subplots(len(conditions), len(bands), squeeze=False)
    for column, (measure, own) in zip(axes.T, bands, strict=True):
        scale = colour_scale(100 * own["value"].min(), 100 * own["value"].max())
        for condition, rows in own.groupby("condition", sort=False):
            panel = column[conditions.index(condition)]
            scalp_map(panel, list(rows["channel"]), 100 * rows["value"].to_numpy(), scale)
        column[0].set_title(literal(measure), fontsize=9)
        box = column[-1].get_subplotspec().get_position(figure)
        bar = figure.add_axes(
            (box.x0 + 0.1 * box.width, 0.42 / height, 0.8 * box.width, 0.08 / height)
        )
        figure.colorbar(scale, bar, orientation="horizontal").set_label("%", fontsize=8, labelpad=1)
        bar.tick_params(labelsize=7)
    for panel, condition in zip(axes[:, 0], conditions, strict=True):
        panel.set_ylabel(literal(textwrap.fill(show(term(condition)), 16)), fontsize=8)
    numbers = power[["condition", "measure", "channel"]].assign(percent=100 * power["value"])
    page.plot(name, figure, numbers, tr("Relative power. Each band has its own colour scale."))


def grand_averages(page: Sheet, batch: Batch) -> None:
    spectra = grand_average(batch.rows(SPECTRA), ["condition", "hz"])
    caption = tr("The spectrum, averaged over people.")
    draw_spectra(page, "grand-spectra", spectra.sort_values("condition"), caption)
    rows = batch.rows(RESULTS)
    rows = rows[rows["measure"].str.startswith("rp_")].sort_values("condition", kind="stable")
    power_maps(
        page, "grand-relative-power", grand_average(rows, ["condition", "measure", "channel"])
    )


def _summarise(page: Sheet, batch: Batch) -> None:
    table = batch.tables[RESULTS]
    chief = table[table["measure"].str.startswith("rp_") | (table["measure"] == "iaf")]
    page.heading(tr("Mean over channels"))
    keys = ["recording", "condition", "epochs"]
    page.means(chief, keys, "measure")
    if len(batch.origins) > 1:
        page.heading(tr("Grand averages"))
        grand_averages(page, batch)
