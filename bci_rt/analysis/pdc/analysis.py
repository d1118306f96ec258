"""PDC of a recording: its windows, the choice of fit, and one row per directed pair."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from bci_rt.analysis.eeg import cleaning, epochs
from bci_rt.analysis.eeg.bands import Band, fit_bands
from bci_rt.analysis.eeg.epochs import WHOLE
from bci_rt.analysis.eeg.log import Log, Result
from bci_rt.analysis.eeg.signal import Preparation, Signal
from bci_rt.analysis.graph import graph_measures
from bci_rt.analysis.pdc.links import Links, Window
from bci_rt.analysis.pdc.settings import STUDY_BAND, STUDY_WINDOW_S, PdcSettings
from bci_rt.core.arrays import BoolArray, FloatArray, IntArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Event, Recording
from bci_rt.core.remedies import Option
from bci_rt.core.terms import term

PICTURE = "picture"
#: On "auto", this many channels or fewer are fitted jointly.
MOST_FOR_JOINT = 8
#: Windows overlap by a third.
_STEP_SHARE = 2 / 3
_MANY_CAPPED = 0.1
_NEARLY_FULL = 0.75
_UNEQUAL_SCALES = 10
_DEPENDENT = 1e-6


@dataclass(frozen=True)
class Pdc(Result):
    """One recording's result: its directed pairs by condition, and by picture if it has any."""

    pictures: pd.DataFrame | None
    #: The same pairs at each time within a condition, if that has several windows.
    over_time: pd.DataFrame | None


def analyse_pdc(recording: Recording, settings: PdcSettings | None = None) -> Pdc:
    """PDC between all channels, during the "picture" events or else throughout."""
    settings = settings or PdcSettings()
    low_hz = min(band.low_hz for band in settings.bands or [STUDY_BAND])
    signal = _prepare(recording, settings.preparation, low_hz)
    bands = fit_bands(settings.bands or [_usual_band(signal)], signal.rate_hz, signal.log.warnings)
    correlation = np.atleast_2d(np.corrcoef(signal.data_uv))
    members = _members(signal, correlation, settings)
    copies = _copies(signal, correlation)
    chosen = epochs.choose_events(recording, settings.events, [PICTURE], signal.log)
    tables, pictures, courses = [], [], []
    for condition, windows in _windows(signal, recording, chosen, settings).items():
        links = Links(signal, windows, members, copies, bands, settings)
        shown = _by_picture(signal, recording, settings, windows) if condition == PICTURE else {}
        sums = {name: links.summed(own) for name, own in shown.items()}
        pictures += [links.table(own, sums[n]).assign(picture=n) for n, own in shown.items()]
        done = sorted(list(window) for own in shown.values() for window in own)
        whole = sum(sums.values()) if done == list(windows) else links.summed(windows)
        tables.append(links.table(windows, np.asarray(whole)).assign(condition=condition))
        _warn(signal.log, condition, tables[-1], links, settings)
        if len(windows) > 1:
            seconds = _window_times(signal, windows, chosen.get(condition, ()))
            course = links.over_time(windows, seconds)
            courses.append(course.assign(condition=condition, from_event=condition in chosen))
    over_time = pd.concat(courses, ignore_index=True) if courses else None
    if over_time is not None:
        over_time.insert(0, "recording", recording.name)
    table, each = _joined(tables, recording.name, "condition"), None
    if pictures:
        each = _joined(pictures, recording.name, "picture")
    return Pdc(table, signal.log, signal.labels, each, over_time)


def pdc_graph(table: pd.DataFrame, labels: list[str], part: str = "condition") -> pd.DataFrame:
    """The measures of the graph of each band and ``part`` in one recording's table."""
    keys = ["recording", "band", part]
    rows = []
    for key, pairs in table.groupby(keys, sort=False):
        links = np.zeros((len(labels), len(labels)), dtype=bool)
        # The table lists the pairs source by source, as a mask is filled.
        links[~np.eye(len(labels), dtype=bool)] = pairs["in_graph"]
        rows += [(*key, *row) for row in graph_measures(links, labels)]
    return pd.DataFrame(rows, columns=[*keys, "channel", "measure", "value"])


def _joined(tables: list[pd.DataFrame], name: str, part: str) -> pd.DataFrame:
    table = pd.concat(tables, ignore_index=True).assign(recording=name)
    first = ["recording", "band", "source", "target", "value", "significant", part]
    return table[[*first, *table.columns.drop(first)]]


def _window_times(
    signal: Signal, windows: Sequence[Window], events: Sequence[Event]
) -> list[float]:
    """Each window's middle, in seconds from its event or else from the recording's start.

    A cut shifts the windows after it, so each goes to the nearest of the usual places.
    """
    onsets = np.sort([0, *(signal.samples(event.onset_s) for event in events)])
    starts = np.array([window[0][0] for window in windows])
    since = starts - onsets[np.searchsorted(onsets, starts, side="right") - 1]
    length = windows[0][0][1] - windows[0][0][0]
    step = round(length * _STEP_SHARE)
    return ((np.round(since / step) * step + length / 2) / signal.rate_hz).round(2).tolist()


def _by_picture(
    signal: Signal, recording: Recording, settings: PdcSettings, windows: Sequence[Window]
) -> dict[str, list[Window]]:
    """The windows during each picture, under its file's name or else its number."""
    names = settings.events.get(PICTURE, (PICTURE,))
    files = {
        e.fields.get("trial"): e.fields.get("value")
        for e in recording.events
        if e.name == "picture_shown"
    }
    shown: dict[str, list[Window]] = {}
    for number, event in enumerate((e for e in recording.events if e.name in names), start=1):
        trial = event.fields.get("trial", number)
        spans = epochs.periods(signal, recording, [event], settings.epoch_s or STUDY_WINDOW_S)
        for window in windows:
            inside = [(a, b) for a, b in window if any(c <= a and b <= d for c, d in spans)]
            if inside and (
                inside == list(window)
                or sum(b - a for a, b in inside) >= signal.samples(STUDY_WINDOW_S)
            ):
                shown.setdefault(str(files.get(trial) or trial), []).append(inside)
    return shown if len(shown) > 1 else {}


def _warn(
    log: Log, condition: str, table: pd.DataFrame, links: Links, settings: PdcSettings
) -> None:
    facts = {"condition": term(condition), "links": len(table), "above": table["above_level"].sum()}
    if links.mixed and settings.reversal:
        log.warnings.append(
            _(
                '"{condition}": the channels share signal at no lag, as volume conduction and a '
                "common reference make them, and that shows as false links. Of {links} links, "
                "{above} are above their level; only the {kept} that survive time reversal count "
                "as significant.",
                kept=table["significant"].sum(),
                **facts,
            )
        )
    elif links.mixed:
        log.warnings.append(
            _(
                '"{condition}": the channels share signal at no lag, as volume conduction and a '
                "common reference make them. Without the time-reversal control, any of the "
                "{above} significant links of {links} may be false.",
                **facts,
            )
        )
    if settings.order is None and (capped := (table["order"].round() == links.top).mean()):
        (log.warnings if capped >= _MANY_CAPPED else log.steps).append(
            _(
                '"{condition}": {share:.0%} of the models are at the highest order tried, {top}. '
                "Lags that are missing show as false links; try a higher {flag}, or a longer "
                "{epoch}.",
                condition=term(condition),
                share=capped,
                top=links.top,
                flag=Option("max-order"),
                epoch=Option("epoch"),
            )
        )
    full = table.groupby("band")["significant"].mean().max()
    if full >= _NEARLY_FULL and table["source"].nunique() > 2:
        log.warnings.append(
            _(
                '"{condition}": {share:.0%} of all links are significant. A graph so nearly full '
                "tells little, and more often comes from a shared source than from influence.",
                condition=term(condition),
                share=full,
            )
        )


def _prepare(recording: Recording, preparation: Preparation, low_hz: float) -> Signal:
    if preparation.reference == "auto":
        # A common average makes each channel a sum of the others, which no joint model can fit.
        preparation = replace(preparation, reference="none")
    signal = cleaning.clean(recording, preparation, low_hz)
    signal.need_pairs()
    signal.log.steps.append(
        _("No filter; each fitted stretch has its straight-line trend removed.")
    )
    cleaning.finish(signal, replace(preparation, filtered=False))
    spread = [channel.std() for channel in signal.data_uv]
    if max(spread) > _UNEQUAL_SCALES * min(spread):
        signal.log.warnings.append(
            _(
                "The channels' amplitudes differ over {unequal_scales}-fold. PDC's size depends "
                "on them, so read the significance, which does not.",
                unequal_scales=_UNEQUAL_SCALES,
            )
        )
    return signal


def _usual_band(signal: Signal) -> Band:
    top_hz = signal.rate_hz / 2
    if top_hz > STUDY_BAND.low_hz:
        return STUDY_BAND
    signal.log.warnings.append(
        _("The rate is too low for {study_band}; all frequencies are used.", study_band=STUDY_BAND)
    )
    return Band(f"0-{top_hz:g}", 0, top_hz)


def _copies(signal: Signal, correlation: FloatArray) -> BoolArray:
    """The pairs that are one signal twice, between which no direction exists."""
    copies = (np.abs(correlation) > 1 - _DEPENDENT) & ~np.eye(len(correlation), dtype=bool)
    if names := ", ".join(np.array(signal.labels)[copies.any(axis=0)]):
        signal.log.warnings.append(
            _("Copies of one another, with no PDC between them: {names}.", names=names)
        )
    return copies


def _members(signal: Signal, correlation: FloatArray, settings: PdcSettings) -> IntArray:
    """The channels of each model: all in one, or each pair in its own."""
    n = len(signal.labels)
    wants_joint = settings.fit == "joint" or (settings.fit == "auto" and n <= MOST_FOR_JOINT)
    independent = wants_joint and np.linalg.eigvalsh(correlation)[0] > _DEPENDENT
    if independent:
        signal.log.steps.append(_("Joint fit of {n} channels, which shows direct links only.", n=n))
        return np.arange(n)[None]
    if wants_joint:
        cause = _("one channel is a sum of others, as after a common average or ICA")
        if settings.fit == "joint":
            raise InputError(
                _('No joint model fits "{name}": {cause}.', name=signal.name, cause=cause),
                _(
                    "Leave one channel out with {exclude}, or use {fit} pairwise",
                    exclude=Option("exclude"),
                    fit=Option("fit"),
                ),
            )
        signal.log.warnings.append(_("No joint model fits: {cause}.", cause=cause))
    signal.log.steps.append(
        _(
            "Each pair is fitted on its own, so a link may be indirect or come from a common "
            "driver ({fit} joint tells them apart).",
            fit=Option("fit"),
        )
    )
    return np.array(list(combinations(range(n), 2)))


def _windows(
    signal: Signal, recording: Recording, chosen: dict[str, list[Event]], settings: PdcSettings
) -> dict[str, list[Window]]:
    least_s = settings.epoch_s or STUDY_WINDOW_S
    conditions = {name: epochs.periods(signal, recording, e, least_s) for name, e in chosen.items()}
    usual_s = STUDY_WINDOW_S if chosen else 0.0
    epoch_s = usual_s if settings.epoch_s is None else settings.epoch_s
    windows: dict[str, list[Window]] = {}
    for name, stretches in (conditions or {WHOLE: signal.runs}).items():
        if epoch_s:
            length = epochs.fitting_length(signal, name, stretches, epoch_s)
            tiles = epochs.tile(stretches, length, round(length * _STEP_SHARE))
            windows[name] = [[w] for w in epochs.reject(signal, name, tiles, settings.reject)]
        else:
            windows[name] = [epochs.without_artifacts(signal, name, stretches, settings.reject)]
    signal.log.steps.append(
        _("Each epoch is fitted on its own; they overlap by a third.")
        if epoch_s
        else _("One fit is made to all the time that is kept.")
    )
    return windows
