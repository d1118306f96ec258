"""The sections of session and study reports that ask whether the right thing was trained."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bci_rt.core.arrays import FloatArray
from bci_rt.core.messages import _, later, show, tr
from bci_rt.quality.verdict import stored_verdicts
from bci_rt.reports.analyses.drawing import colour_scale, scalp_map
from bci_rt.reports.page import COLOURS, Page, frame
from bci_rt.reports.wording import ARMS, MEASURES, counted, hertz
from bci_rt.results.specificity import WINDOW_S, Specificity

_BANDS = {"below": _("Below it"), "trained": _("The trained band"), "above": _("Above it")}
_PHASES = {"baseline": "rest_before", "feedback": "during_feedback", "transfer": "during_transfer"}
_VERDICTS = {
    "specific": later(
        "Power in {band} changed by {change:+.0f}%, and the bands beside it and the 1/f background "
        "do not account for that: the change is specific."
    ),
    "broadband": later(
        "Power in {band} changed by {change:+.0f}%, but so did the spectrum around it. This is a "
        "broadband change, as effort, movement or a poorer contact gives, and no sign that this "
        "rhythm was trained."
    ),
    "lopsided": later(
        "Power in {band} changed by {change:+.0f}%, but a band beside it changed about as much or "
        "more. The change is not specific, and may be broadband."
    ),
    "unchanged": later(
        "Power in {band} changed by {change:+.0f}%, which is little, or no more than chance."
    ),
    "unjudged": later(
        "The trained value is no band power, so it gets no verdict here. Power in {band} changed "
        "by {change:+.0f}%, and a change in power can move such a value by itself."
    ),
}
_MUCH_REFUSED = 0.1
_DB = 10 / math.log(10)


def add_session(page: Page, found: Specificity | None, ticks: pd.DataFrame) -> None:
    page.heading(tr("Was it the trained band?"))
    causes = [verdict.cause for verdict in stored_verdicts(ticks[ticks.phase == "feedback"])]
    refused = causes.count("broadband") / max(len(causes), 1)
    if refused > _MUCH_REFUSED:
        page.warning(
            tr(
                "For {share:.0%} of the feedback time all bands had moved together. That broadband "
                "change earned nothing, and is left out of the values.",
                share=refused,
            )
        )
    if found is None:
        page.paragraph(tr("There is too little clean signal to show."))
        return
    if not found.trusted:
        page.warning(
            tr("Too little of the training was trusted, so this section includes artifacts.")
        )
    change = _percent(found.changes["trained"])
    verdict = tr(_VERDICTS[found.verdict], band=hertz(found.bands["trained"]), change=change)
    (page.warning if found.verdict in ("broadband", "lopsided") else page.paragraph)(verdict)
    caption = tr(
        "Left: median spectra of {seconds:g} s windows at {channels}, with each 1/f "
        "background dotted. Right: training against rest, with the cap's mean as the reference.",
        seconds=WINDOW_S,
        channels="+".join(found.signal.channels),
    )
    if found.with_blinks:
        caption += " " + tr("Blinks were corrected only in the feedback, and are in these figures.")
    page.figure(_session_figure(found), caption)
    rows = [
        (name, hertz(found.bands[key]), round(_percent(found.changes[key]), 1))
        for key, name in _BANDS.items()
        if key in found.bands
    ]
    under = round(_percent(found.changes["background"]), 1)
    rows.append((_("The 1/f background under it"), hertz(found.bands["trained"]), under))
    header = [tr("Part of the spectrum"), tr("Band"), MEASURES["feedback_change_percent"]]
    page.table(frame(rows, header))
    before, during = (exponent for _offset, exponent in found.backgrounds)
    page.paragraph(
        tr("The 1/f exponent went from {before:.2f} to {during:.2f}.", before=before, during=during)
    )
    if found.signal.measure == "asymmetry":
        page.paragraph(tr("The table's changes are those of one side against the other."))


def add_study(page: Page, by_arm: Mapping[str, Mapping[str, Sequence[Specificity]]]) -> None:
    """``by_arm`` has one protocol's sessions, by arm and participant."""
    page.heading(tr("Was it the trained band?"), level=3)
    rows = []
    for arm, people in by_arm.items():
        sessions = [found for each in people.values() for found in each]
        medians = [
            _median(
                [[found.changes.get(key, math.nan) for found in each] for each in people.values()]
            )
            for key in (*_BANDS, "background")
        ]
        doubtful = sum(found.verdict in ("broadband", "lopsided") for found in sessions)
        rows.append((_arm(arm), len(people), *(round(_percent(float(m)), 1) for m in medians)))
        if doubtful:
            (page.warning if 3 * doubtful >= len(sessions) else page.paragraph)(
                tr(
                    "{arm}: the change was broadband, or not specific, in {count} of {sessions}.",
                    arm=_arm(arm),
                    count=doubtful,
                    sessions=counted(len(sessions), "session"),
                )
            )
    caption = tr(
        "Training against the opening rest: the median over participants of each one's mean over "
        "sessions. The maps show the trained band, and the table's changes are in percent. They "
        "come from the spectra, so they differ somewhat from the changes in the trained value."
    )
    page.figure(_study_figure(by_arm), caption)
    header = [tr("Group"), tr("Participants"), *_BANDS.values(), _("The 1/f background under it")]
    page.table(frame(rows, header).dropna(axis="columns", how="all"))


def _arm(arm: str) -> str:
    return show(ARMS.get(arm, ARMS["real"]))


def _percent(change: float) -> float:
    return 100 * math.expm1(change)


def _median(people: Sequence[Sequence[object]]) -> FloatArray:
    means = [np.ma.masked_invalid(np.array(each, dtype=float)).mean(axis=0) for each in people]
    return np.asarray(np.ma.filled(np.ma.median(np.ma.stack(means), axis=0), np.nan))


def _session_figure(found: Specificity) -> Figure:
    figure, axes = _figure(tr("Power, µV²/Hz"), found.bands["trained"])
    for (phase, spectrum), colour in zip(
        found.spectra.items(), (COLOURS[-1], *COLOURS[1:]), strict=False
    ):
        axes.semilogy(found.hz, spectrum, color=colour, label=show(MEASURES[_PHASES[phase]]))
    for (offset, exponent), colour in zip(
        found.backgrounds, (COLOURS[-1], COLOURS[1]), strict=True
    ):
        axes.plot(found.hz[2:], 10**offset * found.hz[2:] ** -exponent, ":", color=colour, lw=1)
    axes.legend(frameon=False, fontsize=8)
    maps = {
        f"{show(_BANDS[k])}\n{hertz(found.bands[k])}": found.maps[k]
        for k in _BANDS
        if k in found.maps
    }
    _add_maps(figure, found.labels, maps)
    return figure


def _study_figure(by_arm: Mapping[str, Mapping[str, Sequence[Specificity]]]) -> Figure:
    every = [found for people in by_arm.values() for each in people.values() for found in each]
    hz, labels = every[0].hz, list(dict.fromkeys(label for f in every for label in f.labels))
    figure, axes = _figure(tr("Change, dB"), every[0].bands["trained"])
    axes.axhline(0, color="0.6", lw=0.8)
    maps = {}
    for (arm, people), colour in zip(by_arm.items(), COLOURS, strict=False):
        changes = [[np.interp(hz, f.hz, f.change) for f in each] for each in people.values()]
        axes.plot(hz, _DB * _median(changes), color=colour, label=_arm(arm))
        scalps = [
            [dict(zip(f.labels, f.maps["trained"], strict=True)) for f in each]
            for each in people.values()
        ]
        maps[_arm(arm).replace(" ", "\n", 1)] = _median(
            [
                [[scalp.get(label, math.nan) for label in labels] for scalp in each]
                for each in scalps
            ]
        )
    axes.legend(frameon=False, fontsize=8)
    _add_maps(figure, labels, maps)
    return figure


def _figure(y_label: str, band: tuple[float, float]) -> tuple[Figure, Axes]:
    figure = Figure((9, 3.2))
    axes = figure.add_axes((0.08, 0.15, 0.36, 0.8), xlabel=tr("Frequency, Hz"), ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.axvspan(*band, color="#e9eef4", lw=0)
    return figure, axes


def _add_maps(figure: Figure, labels: Sequence[str], maps: Mapping[str, FloatArray]) -> None:
    most = max(_DB * float(np.nanmax(np.abs(list(maps.values())))), 1.0)
    scale = colour_scale(-most, most, "RdBu_r")
    for i, (title, values) in enumerate(maps.items()):
        axes = figure.add_axes((0.495 + 0.17 * (i + (3 - len(maps)) / 2), 0.33, 0.14, 0.45))
        scalp_map(axes, labels, _DB * values, scale)
        axes.set_title(title, fontsize=9)
    bar = figure.add_axes((0.6, 0.16, 0.27, 0.035))
    figure.colorbar(scale, bar, orientation="horizontal", label=tr("Change, dB"))
