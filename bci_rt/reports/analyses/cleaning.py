"""A recording's components, and what cleaning took out of it."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bci_rt.analysis.eeg import muscle
from bci_rt.analysis.eeg.log import Change, Cleaning, Components
from bci_rt.analysis.eeg.review import Removal
from bci_rt.analysis.eeg.signal import Preparation
from bci_rt.core.messages import show, tr
from bci_rt.core.remedies import Option
from bci_rt.core.terms import term
from bci_rt.reports.analyses.drawing import colour_scale, largest, scalp_map
from bci_rt.reports.analyses.layout import grid
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import COLOURS, literal

_TRACE_S, _TRACE_RATE_HZ = 15, 125
_ACROSS = 8
_TOP_HZ = 45


def cleaning_method(preparation: Preparation, ratio: float = 0, room: float = 1) -> list[str]:
    """What is subtracted, and how epochs are rejected."""
    method = [_removal_in_words(preparation.removal)]
    if not preparation.keep_artifacts:
        method.append(
            tr(
                "An epoch is rejected if its session distrusted any of it, or if it holds muscle: "
                "power above {low:g} Hz over {wide:g} times its quiet level on a quarter of the "
                "electrodes, or {alone:g} times on one.",
                low=muscle.BAND_HZ[0],
                wide=room * muscle.WIDE_FACTOR,
                alone=room * muscle.ALONE_FACTOR,
            )
        )
    if preparation.limit_uv:
        method.append(
            tr(
                "An epoch is rejected if any electrode exceeds ±{limit:g} µV outside the alpha "
                "band.",
                limit=preparation.limit_uv,
            )
        )
    if ratio:
        method.append(
            tr(
                "An epoch is rejected if any channel's standard deviation is over {ratio:g} times "
                "that channel's median in the condition.",
                ratio=ratio,
            )
        )
    if preparation.regions:
        method.append(tr("The measures are of 68 Desikan-Killiany regions, found by sLORETA."))
    return method


def _removal_in_words(removal: Removal | None) -> str:
    if removal is None:
        return tr(
            "Blinks are subtracted one by one, where the cap allows it, and so are any components "
            "that a review marked."
        )
    if removal.suggested:
        return tr(
            "Blinks are subtracted one by one, where the cap allows it. Other ocular and cardiac "
            "components are removed if they hold little alpha."
        )
    if removal.needs_components:
        return tr("The components that {flag} names are removed.", flag=Option("ica-remove"))
    if removal.blinks:
        return tr("Blinks are subtracted one by one, where the cap allows it.")
    return tr("No blink or component is removed.")


def show_cleaning(page: Sheet, cleaning: Cleaning, review: pd.DataFrame | None) -> None:
    if (components := cleaning.components) and review is not None:
        page.heading(tr("Independent components"), 3)
        fates = [_fate(row.suggested, row.remove) for row in review.itertuples()]
        _maps(page, components, fates)
        _spectra(page, components, fates)
        _traces(page, components, fates)
        if len(marked := review[(review["evidence"] != "") | (review["remove"] == "yes")]):
            words = [
                show(components.verdicts[n].evidence) if n in components.verdicts else ""
                for n in marked["component"]
            ]
            shown = marked.drop(columns="recording").assign(evidence=words)
            page.table(shown.rename(columns={"remove": "removed"}))
    if cleaning.change:
        page.heading(tr("What was removed"), 3)
        _change(page, cleaning.change)


def _fate(kind: str, remove: str) -> str:
    if remove == "blinks":
        return tr("blinks removed")
    kind = show(term(kind))
    if remove == "yes":
        return tr("{kind} removed", kind=kind).strip()
    return f"{kind}?" if kind else ""


def _tiles(count: int, row_height: float, margin: float) -> tuple[Figure, list[Axes]]:
    """A panel for each component, with fixed margins: a layout engine would take seconds."""
    down = -(-count // _ACROSS)
    height = row_height * down + margin + 0.3
    figure = Figure(figsize=(9, height))
    figure.subplots_adjust(margin / 7 + 0.01, margin / height, 0.99, 1 - 0.35 / height, 0.12, 0.35)
    return figure, [figure.add_subplot(down, _ACROSS, number + 1) for number in range(count)]


def _maps(page: Sheet, components: Components, fates: list[str]) -> None:
    figure, panels = _tiles(len(fates), 1.3, 0)
    for number, (panel, fate) in enumerate(zip(panels, fates, strict=True)):
        limit = largest(pattern := components.maps[:, number])
        scalp_map(panel, components.labels, pattern, colour_scale(-limit, limit, "RdBu_r"))
        title = f"{number}: {components.variance_percent[number]:.1f}%\n{fate}"
        panel.set_title(title, fontsize=8, y=1, pad=0, color=COLOURS[1] if fate else "black")
    page.plot(
        "component-maps",
        figure,
        pd.DataFrame(components.maps, components.labels)
        .add_suffix("_uv")
        .reset_index(names="channel"),
        tr(
            "Each component's number, share of the variance, and pattern. Blinks lie over the "
            "forehead; sideways glances have opposite signs at the two temples."
        ),
    )


def _spectra(page: Sheet, components: Components, fates: list[str]) -> None:
    from scipy.signal import welch

    length = min(components.excerpt.shape[1], round(2 * components.rate_hz))
    frequencies, power = welch(components.excerpt, components.rate_hz, nperseg=length)
    shown = (frequencies >= 1) & (frequencies <= _TOP_HZ)
    decibels = 10 * np.log10(np.maximum(power[:, shown], 1e-30))
    decibels -= decibels.max(axis=1, keepdims=True)
    figure, panels = _tiles(len(fates), 0.85, 0.5)
    for number, (panel, fate) in enumerate(zip(panels, fates, strict=True)):
        colour = COLOURS[1] if fate else "0.25"
        panel.axvspan(8, 13, color="0.92", lw=0)
        panel.plot(frequencies[shown], decibels[number], color=colour, lw=0.8)
        panel.set(xlim=(0, _TOP_HZ), ylim=(-40, 2))
        panel.set_xticks([0, 20, 40] if number + _ACROSS >= len(fates) else [])
        panel.set_yticks([] if number % _ACROSS else [-30, 0])
        panel.tick_params(labelsize=7)
        title = f"{number}: α {max(0, components.alpha_percent[number]):.0f}%"
        panel.set_title(title, fontsize=8, y=1, pad=2, color=colour)
    figure.supxlabel(tr("Frequency (Hz)"), fontsize=9)
    figure.supylabel(tr("dB from the peak"), fontsize=9, x=0.005)
    page.plot(
        "component-spectra",
        figure,
        pd.DataFrame(decibels.T, frequencies[shown]).add_suffix("_db").reset_index(names="hz"),
        tr(
            "Each component's spectrum, and the share of the blink-free posterior alpha that would "
            "go with it. A peak in the grey band is the brain's."
        ),
    )


def _traces(page: Sheet, components: Components, fates: list[str]) -> None:
    from scipy.signal import resample_poly

    step = max(1, int(components.rate_hz // _TRACE_RATE_HZ))
    excerpt, rate_hz = resample_poly(components.excerpt, 1, step, axis=1), components.rate_hz / step
    length = min(excerpt.shape[1], round(_TRACE_S * rate_hz))
    # Show the suggested components where they are most active, or a blink might not be in view.
    watched = np.abs(excerpt[list(components.verdicts) or [0]]).max(axis=0)
    start = int(np.clip(watched.argmax() - length // 2, 0, excerpt.shape[1] - length))
    times_s, traces = np.arange(length) / rate_hz, excerpt[:, start : start + length]
    figure, ((panel,),) = grid(1, 1, 0.8 + 0.19 * len(excerpt), 9)
    for number, (trace, fate) in enumerate(zip(traces, fates, strict=True)):
        height, colour = np.ptp(trace) or 1, COLOURS[1] if fate else "0.25"
        panel.plot(times_s, number - 1.2 * trace / height, color=colour, lw=0.5)
    panel.set(yticks=range(len(excerpt)), ylim=(len(excerpt), -1.2), xlim=(0, length / rate_hz))
    panel.set(xlabel=tr("Seconds"), ylabel=tr("Component"))
    numbers = (
        pd.DataFrame(traces.T.round(2), times_s).add_suffix("_sd").reset_index(names="seconds")
    )
    page.plot("component-traces", figure, numbers, tr("The components over time."))


def _change(page: Sheet, change: Change) -> None:
    shown = (change.frequencies_hz >= 1) & (change.frequencies_hz <= _TOP_HZ)
    views = [
        ("spectrum", "hz", change.frequencies_hz[shown], change.spectra[:, shown], "uv2_per_hz")
    ]
    if change.blink_times_s.size:
        views.append(("mean-blink", "seconds", change.blink_times_s, change.blinks_uv, "uv"))
    for name, along, x, curves, unit in views:
        figure, ((panel,),) = grid(1, 1, 2.6)
        for curve, label, colour in zip(
            curves, (tr("Before"), tr("After")), COLOURS[1::-1], strict=True
        ):
            panel.plot(x, curve, color=colour, label=label, lw=1.2)
        if name == "spectrum":
            panel.set(xlabel=tr("Frequency (Hz)"), ylabel=tr("Power (µV²/Hz)"), yscale="log")
            caption = tr("The spectrum before and after cleaning, averaged over channels.")
        else:
            label = literal(f"{change.blink_channel} (µV)")
            panel.set(xlabel=tr("Seconds from the blink's peak"), ylabel=label)
            caption = tr("The mean blink where it is largest, against the common average.")
        panel.legend(frameon=False, fontsize=8)
        numbers = pd.DataFrame({along: x, f"before_{unit}": curves[0], f"after_{unit}": curves[1]})
        page.plot(f"cleaning-{name}", figure, numbers, caption)
