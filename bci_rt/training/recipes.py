"""What each imagery decoder is made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.signal import butter

from bci_rt.core.arrays import FloatArray, IntArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.montage import mirror
from bci_rt.decoding.filter_bank import TOP_SHARE, design_front
from bci_rt.decoding.imagery import Filters
from bci_rt.decoding.plugin import OwnClassifier
from bci_rt.decoding.views import Discriminant
from bci_rt.dsp.filters import band_pass
from bci_rt.protocol.decoder import Decoder
from bci_rt.training import plugin
from bci_rt.training.covariance import Group, Plan, fit_covariances
from bci_rt.training.csp import fit_csp, fit_falls
from bci_rt.training.folds import LABELLINGS
from bci_rt.training.lda import Targets
from bci_rt.training.swarm import Swarm

Bands = Sequence[tuple[float, float]]

#: Windows overlap, so past this many, more of them cost time and add little.
MAX_WINDOWS = 900
MU_HZ = (8.0, 13.0)
_THREE_BANDS = (MU_HZ, (13.0, 20.0), (20.0, 32.0))
_BANDS: dict[str, Bands] = {
    "ensemble": _THREE_BANDS,
    "tangent": _THREE_BANDS,
    "erd": _THREE_BANDS[:2],
    "csp": ((8.0, 32.0),),
    "plugin": ((8.0, 32.0),),
    "fbcsp": tuple((low, low + 4.0) for low in range(8, 32, 4)),
}
_CSP_FILTERS = 6
_FBCSP_FILTERS = 4
_ERD_FILTERS = 2
#: The eyes are far larger than the rhythms, so a high-pass at this share of the lowest band helps.
_EYES_SHARE = 0.8
#: Ten copies, 12.5 ms apart, span one cycle of the mu rhythm.
_DELAY_S = 0.0125
_MAX_COPIES = 10
#: A dense cap gets fewer copies, so that its covariance has about this many rows.
_ROWS = 110


@dataclass(frozen=True)
class Recipe:
    filters: Filters
    #: How many samples before the window the features look at.
    reach: int
    #: ``fit(training windows, targets, test windows, window length)`` gives the discriminant for
    #: the true labels, and the test windows' outputs for every labelling.
    fit: Callable[
        [Sequence[FloatArray], Targets, Sequence[FloatArray], int],
        tuple[Discriminant | OwnClassifier, FloatArray],
    ]
    labellings: int = LABELLINGS
    #: How many windows one fit takes, at most.
    most_windows: int = MAX_WINDOWS


def make_recipe(
    settings: Decoder, labels: Sequence[str], rate_hz: float, *, mirrored: bool = False
) -> Recipe:
    """``mirrored`` says that the two classes are the left hand and the right."""
    bands = settings.bands or _BANDS[settings.kind]
    highest_hz = max(high for _, high in bands)
    if highest_hz > TOP_SHARE * rate_hz:
        raise InputError(
            _(
                "The decoder uses up to {highest_hz:g} Hz, which a rate of {rate_hz:g} Hz does "
                "not hold.",
                highest_hz=highest_hz,
                rate_hz=rate_hz,
            ),
            _(
                "Record at {highest_hz:.0f} Hz or more, or lower decoder.bands.",
                highest_hz=highest_hz / TOP_SHARE,
            ),
        )
    front, thinning = design_front(rate_hz, highest_hz)
    slow_hz, opposite = rate_hz / thinning, _opposites(labels) if mirrored else None
    if settings.kind == "ensemble":
        return _ensemble(front, thinning, bands, labels, rate_hz, opposite)
    if settings.plugin:
        sections = tuple(band_pass(band, slow_hz, 4) for band in bands)
        filters = Filters(front=front, thinning=thinning, bands=sections)
        values = len(bands) * len(labels) * filters.window_samples(settings.window, rate_hz)
        fit = partial(plugin.fit_own, settings.plugin, slow_hz, tuple(labels) * len(bands))
        most = min(plugin.MAX_VALUES // values, MAX_WINDOWS)
        return Recipe(filters, 0, fit, plugin.LABELLINGS, most)
    sections = tuple(band_pass(band, slow_hz, 3 if settings.kind == "erd" else 2) for band in bands)
    filters = Filters(front=front, thinning=thinning, bands=sections)
    if settings.kind == "tangent":
        group = Group([Plan("logarithm", band) for band in range(len(bands))])
        return Recipe(
            filters,
            0,
            partial(fit_covariances, [group], filters.artifacts(labels, rate_hz), opposite),
        )
    if settings.kind == "erd":
        return Recipe(filters, 0, partial(fit_falls, len(bands), _ERD_FILTERS))
    if settings.kind == "csp":
        return Recipe(filters, 0, partial(fit_csp, len(bands), _CSP_FILTERS, None))
    swarm = Swarm(settings.particles, settings.generations)
    return Recipe(filters, 0, partial(fit_csp, len(bands), _FBCSP_FILTERS, swarm))


def _opposites(labels: Sequence[str]) -> IntArray:
    """The row of each electrode's mirror image, or its own if the cap lacks that."""
    rows = {label: row for row, label in enumerate(labels)}
    found = np.array([rows.get(mirror(label), row) for row, label in enumerate(labels)])
    own = np.arange(len(labels))
    return np.where(found[found] == own, found, own)


def _ensemble(
    front: FloatArray,
    thinning: int,
    bands: Bands,
    labels: Sequence[str],
    rate_hz: float,
    opposite: IntArray | None,
) -> Recipe:
    """Two LDAs, summed: one on fixed bands, one on delayed copies of the whole range.

    The delays let the second find each person's own frequencies. Filters of low order ring least,
    so a window says most about its own second.
    """
    slow_hz, lowest_hz = rate_hz / thinning, min(low for low, _ in bands)
    no_eyes = butter(4, _EYES_SHARE * lowest_hz, "high", fs=slow_hz, output="sos")
    wide = butter(1, lowest_hz, "high", fs=slow_hz, output="sos")
    # Differencing flattens the 1/f slope, or each band would mostly hold what lies below it.
    narrow = [[*band_pass(band, slow_hz, 1), (1.0, -1.0, 0.0, 1.0, 0.0, 0.0)] for band in bands]
    sections = tuple(np.vstack([no_eyes, sos]) for sos in (*narrow, wide))
    copies = min(max(round(_ROWS / len(labels)), 1), _MAX_COPIES)
    delay = max(round(_DELAY_S * slow_hz), 1)
    groups = [
        Group([Plan("bounded", band) for band in range(len(bands))], 1 / 3),
        Group([Plan("bounded", len(bands), copies, delay)], 2 / 3),
    ]
    filters = Filters(front=front, thinning=thinning, bands=sections)
    return Recipe(
        filters,
        (copies - 1) * delay,
        partial(fit_covariances, groups, filters.artifacts(labels, rate_hz), opposite),
    )
