"""One condition's models, and the table of links that any of its windows give."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from bci_rt.analysis.eeg.bands import Band
from bci_rt.analysis.eeg.signal import Signal, Stretch
from bci_rt.analysis.pdc.model import Fits, fit_models, lagged_products, pdc_and_level
from bci_rt.analysis.pdc.reversal import Models, is_mixed, survives_reversal
from bci_rt.analysis.pdc.settings import PdcSettings
from bci_rt.core.arrays import AnyArray, BoolArray, FloatArray, IntArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option

_SAMPLES_PER_WEIGHT = 4
_MODELS_AT_ONCE = 500

#: The stretches that one model is fitted to.
Window = Sequence[Stretch]


class Links:
    """Each model's order comes from AIC over all the windows together.

    In one short window AIC often picks too low an order, and the missing lags show as false links.
    """

    def __init__(
        self,
        signal: Signal,
        windows: Sequence[Window],
        members: IntArray,
        copies: BoolArray,
        bands: Sequence[Band],
        settings: PdcSettings,
    ) -> None:
        """Choose each model's order.

        Parameters
        ----------
        members : (n_models, m)
            Each model's channels.
        copies : (n_channels, n_channels)
            The pairs that are one signal twice, which get no PDC.
        """
        self._signal, self._copies, self._bands, self._settings = signal, copies, bands, settings
        self._fit = "joint" if len(members) == 1 else "pairwise"
        self._cycles = [
            np.linspace(band.low_hz, band.high_hz, settings.frequencies) / signal.rate_hz
            for band in bands
        ]
        self._by_window: dict[Stretch, AnyArray] = {}
        #: The highest order that was tried, and whether channels share signal at no lag.
        self.top = _highest_order(signal, windows[0], members.shape[1], settings)
        self.mixed = False
        self._groups = []
        products, count = self._products([stretch for window in windows for stretch in window])
        # Overlapping windows count some samples twice.
        distinct = count if len(windows) == 1 else count * 2 // 3
        for some in np.array_split(members, len(members) // _MODELS_AT_ONCE + 1):
            fixed = np.full(len(some), settings.order) if settings.order else None
            fits = fit_models(products, count, some, self.top, fixed)
            self._groups.append(Models(some, fits.orders, self.top))
            self.mixed |= is_mixed(fits, distinct, len(signal.labels))

    def summed(self, windows: Sequence[Window]) -> FloatArray:
        """(n_bands, 6, target, source): sums over the windows of what `_band_summary` gives."""
        return np.asarray(sum(map(self._summary, windows)))

    def over_time(self, windows: Sequence[Window], seconds: Sequence[float]) -> pd.DataFrame:
        """Each link at each of the ``seconds``, as the mean of the windows that have that time.

        The windows are single stretches that `summed` has had.
        """
        labels, tables = np.array(self._signal.labels), []
        sources, targets = np.array(list(permutations(range(len(labels)), 2))).T
        for time_s in sorted(set(seconds)):
            own = [
                self._by_window[w[0]]
                for w, at in zip(windows, seconds, strict=True)
                if at == time_s
            ]
            for band, (value, share) in zip(self._bands, np.mean(own, axis=0), strict=True):
                columns: dict[str, object] = {
                    "band": band.name,
                    "source": labels[sources],
                    "target": labels[targets],
                }
                columns |= {"seconds": time_s, "value": value[targets, sources].astype(float)}
                columns |= {"significant_share": share[targets, sources].astype(float)}
                tables.append(pd.DataFrame(columns | {"windows": len(own)}))
        return pd.concat(tables, ignore_index=True)

    def _summary(self, window: Window) -> FloatArray:
        n = len(self._signal.labels)
        summary = np.zeros((len(self._bands), 6, n, n))
        products, count = self._products(window)
        for some, orders, top in self._groups:
            fits = fit_models(products, count, some, top, orders)
            for cycles, of_band in zip(self._cycles, summary, strict=True):
                parts = _band_summary(fits, cycles, self._settings.alpha)
                for total, part in zip(of_band, parts, strict=True):
                    total[some[:, :, None], some[:, None, :]] += part
        summary[:, :, self._copies] = np.nan
        self._by_window[window[0]] = summary[:, [0, 2]].astype(np.float32)
        return summary

    def table(self, windows: Sequence[Window], sums: FloatArray) -> pd.DataFrame:
        """A row for each band and directed pair, from what `summed` gave for these windows."""
        from scipy.stats import binom

        settings, labels, count = self._settings, np.array(self._signal.labels), len(windows)
        chance = binom.ppf(1 - settings.alpha - 1e-12, count, settings.alpha)
        above = (sums[:, 4] > chance) & ~np.eye(len(labels), dtype=bool)
        survives = None
        if settings.reversal:
            stretches = [stretch for window in windows for stretch in window]
            survives = survives_reversal(
                self._signal, stretches, self._groups, self._cycles, above, settings.alpha
            )
        significant = survives if survives is not None and self.mixed else above
        sources, targets = np.array(list(permutations(range(len(labels)), 2))).T
        tables = []
        for k, band in enumerate(self._bands):
            value, level, share, sum_over, __, order = sums[k][:, targets, sources] / count
            mean_over = np.divide(sum_over, share, out=0 * share, where=share > 0)
            columns = {
                "source": labels[sources],
                "target": labels[targets],
                "value": value,
                "significant": significant[k, targets, sources],
                "level": level,
                "significant_mean": mean_over,
                "significant_share": share,
                "in_graph": significant[k, targets, sources] & (mean_over >= settings.threshold),
                "order": order,
                **band.columns,
                "fit": self._fit,
                "windows": count,
                "above_level": above[k, targets, sources],
            }
            if survives is not None:
                columns["survives_reversal"] = survives[k, targets, sources]
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)

    def _products(self, stretches: Sequence[Stretch]) -> tuple[FloatArray, int]:
        return lagged_products([self._signal.data_uv[:, a:b] for a, b in stretches], self.top)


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
                "{channels} or {fit} pairwise",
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


def _band_summary(fits: Fits, cycles: FloatArray, alpha: float) -> list[AnyArray]:
    """Mean PDC, mean level, share over the level, mean of PDC or else 0, passed, and order."""
    from scipy.special import chdtri

    pdc, level = pdc_and_level(fits, cycles, alpha)
    over = pdc > level
    orders = fits.orders[:, None, None]
    # The whole band passes if any frequency does, with α shared among those that can vary
    # independently: a model of order p resolves p of them up to half the rate.
    independent = 1 + 2 * orders * np.ptp(cycles)
    passed = (pdc / level).max(axis=1) ** 2 > chdtri(1, alpha / independent) / chdtri(1, alpha)
    return [*(part.mean(axis=1) for part in (pdc, level, over, pdc * over)), passed, orders]
