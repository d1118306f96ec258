"""``analyze features``: the components to review, spectra, maps and the measures' means."""

import numpy as np
from matplotlib.figure import Figure

from bci_rt.analysis.features import nonlinear
from bci_rt.analysis.features.analysis import Features, FeatureSettings, analyse_features
from bci_rt.analysis.features.ica import Components
from bci_rt.analysis.features.review import review_table
from bci_rt.analysis.origin import Origin
from bci_rt.analysis.results import RESULTS
from bci_rt.core.messages import joined, show, tr
from bci_rt.core.recording import Recording
from bci_rt.core.remedies import Option
from bci_rt.core.terms import term
from bci_rt.reports.analyses.connectivity import rejection_sentence
from bci_rt.reports.analyses.drawing import colour_scale, grid, largest, scalp_map
from bci_rt.reports.analyses.kind import Kind, Part, Tables
from bci_rt.reports.page import COLOURS, Page, literal

_TRACE_S = 15
_CONDITIONS_PER_TABLE = 5


def features_kind(settings: FeatureSettings) -> Kind:
    method = [
        tr(
            "Each measure is taken on epochs of {epoch_s:g} s and averaged within each condition. "
            "{reject}",
            epoch_s=settings.epoch_s,
            reject=rejection_sentence(settings.reject),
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
            "ICA suggests ocular and cardiac components, but removes only those that {ica_remove} "
            'accepts: numbers, "suggested", or ica.csv with yes in its "remove" column.',
            ica_remove=Option("ica-remove"),
        ),
    ]
    return Kind(tr("Resting-state measures"), settings, method, _analyse, _summarise)


def _analyse(recording: Recording, origin: Origin, settings: FeatureSettings) -> Part:
    result = analyse_features(recording, settings)
    tables, page = {RESULTS: result.table}, Page("")
    if result.components:
        review = tables["ica.csv"] = review_table(recording.name, result.components, result.removed)
        page.heading(tr("Independent components"), 3)
        page.figure(
            _component_maps(result.components, result.removed),
            tr(
                "Each component's number, share of the variance, and pattern. Blinks lie over the "
                "forehead; sideways glances have opposite signs at the two temples."
            ),
        )
        page.figure(_traces(result.components, result.removed), tr("The components over time."))
        if len(marked := review[(review["suggested"] != "") | (review["remove"] == "yes")]):
            page.table(marked.drop(columns="recording").rename(columns={"remove": "removed"}))
    page.heading(tr("Measures"), 3)
    page.figure(_spectra(result), tr("The normalised spectrum, averaged over channels and epochs."))
    page.figure(_power_maps(result), tr("Relative power. Each band has its own colour scale."))
    page.paragraph(tr("The mean over channels:"))
    means = result.table.pivot_table("value", "measure", "condition", sort=False)
    for first in range(0, means.shape[1], _CONDITIONS_PER_TABLE):
        page.table(means.iloc[:, first : first + _CONDITIONS_PER_TABLE].reset_index())
    return Part(tables, result.log, page)


def _verdict(components: Components, removed: list[int], number: int) -> str:
    kind = show(term(components.suggestions.get(number, ("",))[0]))
    return tr("{kind} removed", kind=kind).strip() if number in removed else f"{kind}?" * bool(kind)


def _component_maps(components: Components, removed: list[int]) -> Figure:
    count = len(components.unmixing)
    down = -(-count // 8)
    figure, axes = grid(down, 8, 1.4 * down)
    for number, panel in enumerate(axes.flat):
        if number >= count:
            panel.set_visible(False)
            continue
        pattern = components.patterns[:, number]
        limit = largest(pattern)
        scalp_map(panel, components.labels, pattern, colour_scale(-limit, limit, "RdBu_r"))
        verdict = _verdict(components, removed, number)
        title = f"{number}: {components.variance_percent[number]:.1f}%\n{verdict}"
        panel.set_title(title, fontsize=8, pad=0, color=COLOURS[1] if verdict else "black")
    return figure


def _traces(components: Components, removed: list[int]) -> Figure:
    excerpt, rate_hz = components.excerpt, components.rate_hz
    length = min(excerpt.shape[1], round(_TRACE_S * rate_hz))
    # Show the suggested components where they are most active, or a blink might not be in view.
    watched = np.abs(excerpt[list(components.suggestions) or [0]]).max(axis=0)
    start = int(np.clip(watched.argmax() - length // 2, 0, excerpt.shape[1] - length))
    figure, ((panel,),) = grid(1, 1, 0.8 + 0.19 * len(excerpt))
    for number, trace in enumerate(excerpt[:, start : start + length]):
        colour = COLOURS[1] if _verdict(components, removed, number) else "0.25"
        height = np.ptp(trace) or 1
        panel.plot(np.arange(length) / rate_hz, number - 1.2 * trace / height, color=colour, lw=0.5)
    panel.set(yticks=range(len(excerpt)), ylim=(len(excerpt), -1.2), xlim=(0, length / rate_hz))
    panel.set(xlabel=tr("Seconds"), ylabel=tr("Component"))
    return figure


def _spectra(result: Features) -> Figure:
    figure, ((panel,),) = grid(1, 1, 3)
    for index, (condition, (frequencies, spectra)) in enumerate(result.spectra.items()):
        style = {
            "color": COLOURS[index % len(COLOURS)],
            "ls": "--" if index >= len(COLOURS) else "-",
        }
        mean = np.nansum(spectra, axis=0) / len(spectra)
        panel.semilogy(
            frequencies, np.maximum(mean, 1e-9), label=literal(term(condition)), lw=1, **style
        )
    panel.set(xlabel="Hz", ylabel=tr("Share of power"))
    figure.legend(loc="outside right center", fontsize=8)
    return figure


def _power_maps(result: Features) -> Figure:
    power = result.table[result.table["measure"].str.startswith("rp_")]
    bands = power.groupby("measure", sort=False)
    down = len(result.spectra)
    figure, axes = grid(down, len(bands), 0.8 + 1.35 * down, min(9, 1 + 2 * len(bands)))
    for column, (measure, own) in zip(axes.T, bands, strict=True):
        scale = colour_scale(own["value"].min(), own["value"].max())
        for panel, (_, rows) in zip(column, own.groupby("condition", sort=False), strict=True):
            scalp_map(panel, result.labels, rows["value"].to_numpy(), scale)
        column[0].set_title(literal(measure), fontsize=9)
        bar = figure.colorbar(scale, ax=column, location="bottom", shrink=0.8, aspect=12, pad=0.02)
        bar.ax.tick_params(labelsize=7)
    for panel, condition in zip(axes[:, 0], result.spectra, strict=True):
        panel.set_ylabel(literal(term(condition)), fontsize=8)
    return figure


def _summarise(page: Page, tables: Tables, origins: dict[str, Origin]) -> None:
    table = tables[RESULTS]
    chief = table[table["measure"].str.startswith("rp_") | (table["measure"] == "iaf")]
    page.heading(tr("Mean over channels"))
    keys = ["recording", "condition", "epochs"]
    page.table(chief.pivot_table("value", keys, "measure", sort=False).round(3).reset_index())
