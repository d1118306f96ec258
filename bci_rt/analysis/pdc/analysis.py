"""PDC of a recording: its windows, the choice of fit, and one row per directed pair."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, permutations
from typing import Literal

import numpy as np
import pandas as pd

from bci_rt.analysis.eeg import cleaning, epochs
from bci_rt.analysis.eeg.bands import Band, fit_bands
from bci_rt.analysis.eeg.epochs import REJECT_RATIO, WHOLE, EventClasses
from bci_rt.analysis.eeg.signal import Log, Preparation, Signal, Stretch, load_signal
from bci_rt.analysis.pdc.graph import graph_measures
from bci_rt.analysis.pdc.model import Fits, fit_models, lagged_products, pdc_and_level
from bci_rt.core.arrays import AnyArray, BoolArray, FloatArray, IntArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Recording
from bci_rt.core.remedies import Option

STUDY_BAND = Band("9-13", 9, 13)
STUDY_WINDOW_S = 3.0
#: On "auto", this many channels or fewer are fitted jointly.
MOST_FOR_JOINT = 8
FREQUENCIES_PER_BAND = 17
_SAMPLES_PER_WEIGHT = 4
_MODELS_AT_ONCE = 500
_UNEQUAL_SCALES = 10
_DEPENDENT = 1e-6

#: The stretches that one model is fitted to.
Window = Sequence[Stretch]


@dataclass(frozen=True)
class PdcSettings:
    events: EventClasses = field(default_factory=dict)
    #: Empty means `STUDY_BAND`, or every frequency if the rate is too low for that.
    bands: tuple[Band, ...] = ()
    fit: Literal["auto", "joint", "pairwise"] = "auto"
    #: Windows overlap by a third. 0 is one fit to everything; None is 3 s with events, else 0.
    epoch_s: float | None = None
    #: None chooses the order by AIC, up to ``max_order``.
    order: int | None = None
    max_order: int = 20
    alpha: float = 0.05
    #: A significant link enters the graph if the mean of its significant values reaches this.
    threshold: float = 0.2
    reject: float = REJECT_RATIO
    preparation: Preparation = field(default_factory=Preparation)


@dataclass(frozen=True)
class Pdc:
    """One recording's result: its directed pairs, and the measures of the graph they make."""

    table: pd.DataFrame
    log: Log
    labels: list[str]
    graph: pd.DataFrame


def analyse_pdc(recording: Recording, settings: PdcSettings | None = None) -> Pdc:
    """PDC between all channels, during the "picture" events or else throughout."""
    settings = settings or PdcSettings()
    signal = _prepare(recording, settings.preparation)
    bands = fit_bands(settings.bands or [_usual_band(signal)], signal.rate_hz, signal.log.warnings)
    correlation = np.atleast_2d(np.corrcoef(signal.data_uv))
    members = _members(signal, correlation, settings)
    copies = _copies(signal, correlation)
    tables = []
    for condition, windows in _windows(signal, recording, settings).items():
        sums = _sum_over_windows(signal, windows, members, bands, settings)
        sums[:, :, copies] = np.nan
        tables += [
            _table(signal.labels, band_sums / len(windows), len(windows), settings)
            .assign(condition=condition, **band.columns)
            .assign(fit="joint" if len(members) == 1 else "pairwise", windows=len(windows))
            for band, band_sums in zip(bands, sums, strict=True)
        ]
    table = pd.concat(tables, ignore_index=True).assign(recording=recording.name)
    if settings.order is None and table["order"].max() == settings.max_order:
        signal.log.steps.append(
            _(
                "Some models reach {max_order_option}, {max_order}.",
                max_order=settings.max_order,
                max_order_option=Option("max-order"),
            )
        )
    first = ["recording", "band", "source", "target", "value", "significant", "condition"]
    table = table[[*first, *table.columns.drop(first)]]
    return Pdc(table, signal.log, signal.labels, _graph(table, signal.labels))


def _prepare(recording: Recording, preparation: Preparation) -> Signal:
    signal = load_signal(recording, preparation)
    signal.need_pairs()
    signal.log.steps.append(
        _("No filter; each fitted stretch has its straight-line trend removed.")
    )
    if preparation.reference == "auto" and not preparation.reference_channel:
        # A common average makes each channel a sum of the others, which no joint model can fit.
        preparation = replace(preparation, reference="none")
    cleaning.set_reference(signal, preparation)
    cleaning.project_if_asked(signal, preparation)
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
        cause = _("one channel is a sum of others, as after a common average")
        if settings.fit == "joint":
            raise InputError(
                _('No joint model fits "{name}": {cause}.', name=signal.name, cause=cause),
                _(
                    "Leave one channel out with {exclude}, or use {fit} pairwise.",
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
    signal: Signal, recording: Recording, settings: PdcSettings
) -> dict[str, list[Window]]:
    chosen = epochs.choose_events(recording, settings.events, ["picture"], signal.log)
    least_s = settings.epoch_s or STUDY_WINDOW_S
    conditions = {name: epochs.periods(signal, recording, e, least_s) for name, e in chosen.items()}
    epoch_s = STUDY_WINDOW_S * bool(chosen) if settings.epoch_s is None else settings.epoch_s
    windows: dict[str, list[Window]] = {}
    for name, stretches in (conditions or {WHOLE: signal.runs}).items():
        if epoch_s:
            length = epochs.fitting_length(signal, name, stretches, epoch_s)
            tiles = epochs.tile(stretches, length, round(length * 2 / 3))
            windows[name] = [[w] for w in epochs.reject(signal, name, tiles, settings.reject)]
        else:
            windows[name] = [epochs.without_artifacts(signal, name, stretches, settings.reject)]
    signal.log.steps.append(
        _("Each epoch is fitted on its own; they overlap by a third.")
        if epoch_s
        else _("One fit is made to all the time that is kept.")
    )
    return windows


def _highest_order(signal: Signal, window: Window, m: int, settings: PdcSettings) -> int:
    wanted = settings.order or settings.max_order
    lengths = np.array([stop - start for start, stop in window])
    allowed = max(
        order
        for order in range(wanted + 1)
        if np.maximum(lengths - order, 0).sum() >= _SAMPLES_PER_WEIGHT * order * m - 2 * order
    )
    if allowed < (settings.order or 1):
        raise InputError(
            _(
                '{count} samples of "{name}" are too few for a model of {m} channels at order '
                "{order}.",
                count=lengths.sum(),
                name=signal.name,
                m=m,
                order=settings.order or 1,
            ),
            _(
                "Use a lower {order}, a longer {epoch} (0 is one fit to everything), fewer "
                "{channels} or {fit} pairwise.",
                order=Option("order"),
                epoch=Option("epoch"),
                channels=Option("channels"),
                fit=Option("fit"),
            ),
        )
    if allowed < wanted:
        signal.log.steps.append(
            _(
                "{count} samples allow an order of {allowed} at most.",
                count=lengths.sum(),
                allowed=allowed,
            )
        )
    return allowed


def _sum_over_windows(
    signal: Signal,
    windows: Sequence[Window],
    members: IntArray,
    bands: Sequence[Band],
    settings: PdcSettings,
) -> FloatArray:
    """(n_bands, 6, target, source): sums of what `_band_summary` gives."""
    top = _highest_order(signal, windows[0], members.shape[1], settings)
    sums = np.zeros((len(bands), 6, len(signal.labels), len(signal.labels)))
    groups = np.array_split(members, len(members) // _MODELS_AT_ONCE + 1)
    orders = _orders(signal, windows, groups, top, settings)
    for window in windows:
        products, count = lagged_products([signal.data_uv[:, a:b] for a, b in window], top)
        for some, their_orders in zip(groups, orders, strict=True):
            fits = fit_models(products, count, some, top, their_orders)
            for band, band_sums in zip(bands, sums, strict=True):
                edges = np.array([band.low_hz, band.high_hz]) / signal.rate_hz
                for total, part in zip(
                    band_sums, _band_summary(fits, edges, settings.alpha), strict=True
                ):
                    total[some[:, :, None], some[:, None, :]] += part
    return sums


def _orders(
    signal: Signal,
    windows: Sequence[Window],
    groups: Sequence[IntArray],
    top: int,
    settings: PdcSettings,
) -> Sequence[IntArray | None]:
    """Each model's order, by AIC over all the windows together; None lets a lone fit choose.

    In one short window AIC often picks too low an order, and the missing lags show as false links.
    """
    if settings.order:
        return [np.full(len(some), settings.order) for some in groups]
    if len(windows) == 1:
        return [None] * len(groups)
    pieces = [signal.data_uv[:, start:stop] for window in windows for start, stop in window]
    products, count = lagged_products(pieces, top)
    return [fit_models(products, count, some, top, None).orders for some in groups]


def _band_summary(fits: Fits, edges: FloatArray, alpha: float) -> list[AnyArray]:
    """Mean PDC, mean level, share over the level, mean of PDC or else 0, passed, and order."""
    from scipy.special import chdtri

    pdc, level = pdc_and_level(fits, np.linspace(edges[0], edges[1], FREQUENCIES_PER_BAND), alpha)
    over = pdc > level
    orders = fits.orders[:, None, None]
    # The whole band passes if any frequency does, with α shared among those that can vary
    # independently: a model of order p resolves p of them up to half the rate.
    independent = 1 + 2 * orders * np.ptp(edges)
    passed = (pdc / level).max(axis=1) ** 2 > chdtri(1, alpha / independent) / chdtri(1, alpha)
    return [*(part.mean(axis=1) for part in (pdc, level, over, pdc * over)), passed, orders]


def _table(labels: list[str], means: FloatArray, count: int, settings: PdcSettings) -> pd.DataFrame:
    from scipy.stats import binom

    sources, targets = np.array(list(permutations(range(len(labels)), 2))).T
    value, level, share, sum_over, passed, order = means[:, targets, sources]
    significant = np.round(passed * count) > binom.ppf(
        1 - settings.alpha - 1e-12, count, settings.alpha
    )
    mean_over = np.divide(sum_over, share, out=0 * share, where=share > 0)
    return pd.DataFrame(
        {
            "source": np.array(labels)[sources],
            "target": np.array(labels)[targets],
            "value": value,
            "significant": significant,
            "level": level,
            "significant_mean": mean_over,
            "significant_share": share,
            "in_graph": significant & (mean_over >= settings.threshold),
            "order": order,
        }
    )


def _graph(table: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    keys = ["recording", "band", "condition"]
    rows = []
    for key, pairs in table.groupby(keys, sort=False):
        links = np.zeros((len(labels), len(labels)), dtype=bool)
        # The table lists the pairs source by source, as a mask is filled.
        links[~np.eye(len(labels), dtype=bool)] = pairs["in_graph"]
        rows += [(*key, *row) for row in graph_measures(links, labels)]
    return pd.DataFrame(rows, columns=[*keys, "channel", "measure", "value"])
