"""``analyze features``: spectra, maps and the measures' means."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bci_rt.analysis.features import nonlinear
from bci_rt.analysis.features.analysis import FeatureSettings, analyse_features
from bci_rt.analysis.stats.table import Design
from bci_rt.core.messages import joined, tr
from bci_rt.core.recording import Recording
from bci_rt.dsp import background
from bci_rt.reports.analyses import drawing, findings, labels
from bci_rt.reports.analyses.cleaning import cleaning_method
from bci_rt.reports.analyses.kind import TESTS, Batch, Kind, Part
from bci_rt.reports.analyses.layout import Bar, Stack, grid, legend_above, wrapped
from bci_rt.reports.analyses.people import HEAD, grand_average, heads_of, widely_held
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import COLOURS
from bci_rt.reports.wording import listed
from bci_rt.results.origin import Origin
from bci_rt.results.output import RESULTS

SPECTRA = "spectra.csv"
_CONDITIONS_PER_TABLE = 5
_BANDS_ACROSS, _MOST_HEADS, _MOST_DESCRIBED = 6, 6, 4
#: A title, and its rows.
Heads = Sequence[tuple[str, pd.DataFrame]]


def features_kind(settings: FeatureSettings) -> Kind:
    method, title = functools.partial(_method, settings), tr("Resting-state measures")
    return Kind(title, settings, method, _analyse, _describe, _show_group, _summarise)


def _method(settings: FeatureSettings, batch: Batch) -> list[str]:
    lengths = dict.fromkeys(f"{float(own['epoch_s']):.3g}" for own in batch.arrays.values())
    method = [
        tr(
            "Each measure is taken on epochs of {seconds} s and averaged within each condition.",
            seconds=listed(lengths, either=True),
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
        tr("Lempel-Ziv complexity splits the signal at its median.")
        if settings.binarise == "median"
        else tr("Lempel-Ziv complexity splits the signal at its mean."),
        tr(
            "The 1/f exponent and offset are those of a line through the mean spectrum on log "
            "axes, over {low:g}–{high:g} Hz, with its peaks left out.",
            low=background.RANGE_HZ[0],
            high=background.RANGE_HZ[1],
        ),
    ]
    return [*method, *cleaning_method(settings.preparation, settings.reject)]


def _analyse(recording: Recording, origin: Origin, settings: FeatureSettings) -> Part:
    result = analyse_features(recording, settings)

    def by_condition(table: pd.DataFrame) -> Heads:
        groups = table.groupby("condition", sort=False)
        return [
            (labels.word(origin.condition_name(name, len(groups))), own) for name, own in groups
        ]

    def draw(page: Sheet) -> None:
        caption = tr("The spectrum, averaged over channels and epochs.")
        draw_spectra(page, "spectra", by_condition(result.spectra), caption, result.labels[0])
        power_maps(page, "relative-power", by_condition(result.table))
        page.paragraph(tr("The mean over channels:"))
        means = result.table.pivot_table("value", "measure", "condition", sort=False)
        for first in range(0, means.shape[1], _CONDITIONS_PER_TABLE):
            page.table(means.iloc[:, first : first + _CONDITIONS_PER_TABLE].reset_index())

    tables = {RESULTS: result.table, SPECTRA: result.spectra}
    return Part(tables, result.log, draw, {"epoch_s": np.array(result.epoch_s)})


def draw_spectra(page: Sheet, name: str, heads: Heads, caption: str, channel: str) -> None:
    """A line for each head, of the columns hz and value. ``channel`` is any that went into them."""
    across = 2 if max(len(title) for title, __ in heads) <= 32 else 1
    figure, ((panel,),) = grid(1, 1, 2.7 + 0.18 * -(-len(heads) // across))
    lowest = np.inf
    for index, (title, own) in enumerate(heads):
        colour, dashes = COLOURS[index % len(COLOURS)], "--" if index >= len(COLOURS) else "-"
        own = own.sort_values("hz")
        power = own["value"].clip(lower=1e-7 * own["value"].max() or 1e-30)
        # The mains notch would take up most of the axis.
        lowest = min(lowest, power.quantile(0.08))
        panel.semilogy(own["hz"], power, label=wrapped(title, 4.2), lw=1.1, color=colour, ls=dashes)
    unit = tr("Power (arbitrary unit)") if drawing.is_region(channel) else tr("Power (µV²/Hz)")
    panel.set(xlabel=tr("Frequency (Hz)"), ylabel=unit, xmargin=0.01, ylim=(lowest / 3, None))
    legend_above(figure, panel, across)
    numbers = pd.concat(
        own.assign(head=title)[["head", "condition", "hz", "value"]] for title, own in heads
    )
    page.plot(name, figure, numbers, caption)


def power_maps(page: Sheet, name: str, heads: Heads, marked: pd.DataFrame | None = None) -> None:
    """A row for each head and, for two, their difference. ``marked`` has its significant places."""
    wide = {
        title: 100
        * own[own["measure"].str.startswith("rp_")].pivot_table(
            "value", "channel", "measure", sort=False
        )
        for title, own in heads
    }
    every = pd.concat(wide, names=["head"])
    if every.empty or not drawing.can_map(list(every.index.unique("channel"))):
        return
    caption = tr("Relative power. Each band has one colour scale for all its maps.")
    if marked is not None and len(marked):
        caption += " " + tr("White dots mark the significant differences.")
    for first in range(0, every.shape[1], _BANDS_ACROSS):
        bands = list(every.columns[first : first + _BANDS_ACROSS])
        scales = [drawing.colour_scale(every[band].min(), every[band].max()) for band in bands]
        for start in range(0, len(wide), _MOST_HEADS):
            some = dict(list(wide.items())[start : start + _MOST_HEADS])
            stack = Stack(len(bands), most=1.6)
            _map_rows(stack, some, bands, [Bar(scale, "", 1) for scale in scales], None)
            stack.heading(tr("Relative power (%)"), "normal")
            if len(wide) == 2:
                before, after = wide.values()
                some[title := tr("Difference")] = change = (after - before).reindex(columns=bands)
                bars = [Bar(drawing.signed_scale(change[band]), "", 1) for band in bands]
                _map_rows(stack, {title: change}, bands, bars, marked)
                stack.heading(tr("Second row minus first (points)"), "normal")
            numbers = (
                pd.concat(some, names=["head"]).reindex(columns=bands).stack().rename("percent")
            )
            page.plot(name, stack.finish(), numbers.reset_index(), caption)


def _map_rows(
    stack: Stack,
    wide: Mapping[str, pd.DataFrame],
    bands: list[str],
    bars: list[Bar],
    marked: pd.DataFrame | None,
) -> None:
    for number, (title, table) in enumerate(wide.items()):
        stack.heading(title)
        if not number:
            stack.titles([labels.word(band.removeprefix("rp_")) for band in bands])
        for panel, band, bar in zip(stack.row(len(bands), below=0), bands, bars, strict=True):
            sure = () if marked is None else marked["channel"][marked["measure"] == band]
            values = table.reindex(columns=[band])[band].to_numpy()
            drawing.scalp_map(
                panel, list(table.index), values, bar.scale, list(sure), mark_size=2.6
            )
    stack.bars(bars)


def grand_averages(
    page: Sheet, batch: Batch, conditions: Sequence[str] = (), question: str = "relative_power"
) -> list[findings.Question]:
    """Spectra and maps of each condition, arm and visit. Two of those are also tested and said."""
    spectra, rows = batch.rows(SPECTRA), batch.rows(RESULTS)
    rows = rows[
        rows["measure"].str.startswith("rp_") & rows["channel"].isin(widely_held(rows, "channel"))
    ]
    if conditions:
        spectra, rows = (table[table["condition"].isin(conditions)] for table in (spectra, rows))
    if rows.empty:
        return []
    means, asked = heads_of(grand_average(rows, [*HEAD, "measure", "channel"])), []
    if len(means) == 2 and batch.knows_people:
        [between] = [key for key in HEAD if rows[key].nunique() > 1][:1]
        paired = bool((rows.groupby("participant")[between].nunique() > 1).any())
        # Two files of one person look like two people, so only arms are taken as groups unasked.
        if paired or between == "arm":
            ends = [head[0][HEAD.index(between)] for head in means]
            design = Design(between, ends, by=["measure", "channel"], paired=paired)
            words = tr("Relative power at each channel, by a rank test.")
            asked = findings.ask(question, words, rows, design)
            findings.say(page, asked)
    curves = [head[1:] for head in heads_of(grand_average(spectra, [*HEAD, "hz"]))]
    marked = asked[0].significant if asked else None
    power_maps(page, "grand-relative-power", [head[1:] for head in means], marked)
    caption = tr("The spectrum, averaged over people.")
    draw_spectra(page, "grand-spectra", curves, caption, rows["channel"].iloc[0])
    return asked


def _describe(batch: Batch) -> list[str]:
    rows = batch.rows(RESULTS)
    sentences = []
    for __, title, own in heads_of(grand_average(rows, [*HEAD, "measure"]))[:_MOST_DESCRIBED]:
        means = own.set_index("measure")["value"]
        if "iaf" in means and len(power := means[means.index.str.startswith("rp_")]):
            sentences.append(
                tr(
                    "{condition}: the largest share of the power, {share:.0%}, is in {band}, and "
                    "the "
                    "individual alpha frequency is {iaf:.1f} Hz.",
                    condition=title,
                    share=power.max(),
                    band=labels.word(power.idxmax().removeprefix("rp_")).lower(),
                    iaf=means["iaf"],
                )
            )
    return sentences


def _show_group(page: Sheet, batch: Batch) -> None:
    if asked := grand_averages(page, batch):
        batch.tables[TESTS] = findings.table_of(asked)
        findings.tabulate(page, asked)


def _summarise(page: Sheet, batch: Batch) -> None:
    table = batch.tables[RESULTS]
    chief = table[table["measure"].str.startswith("rp_") | (table["measure"] == "iaf")]
    page.heading(tr("Mean over channels"))
    page.means(chief, ["recording", "condition", "epochs"], "measure")
