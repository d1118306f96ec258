"""Which rows of electrodes give one person the best attention index."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from bci_rt.analysis.eeg.cleaning import cleaned_recording
from bci_rt.analysis.eeg.muscle import WIDE_FACTOR
from bci_rt.analysis.eeg.signal import Preparation
from bci_rt.core.arrays import FloatArray, IntArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Recording
from bci_rt.decoding.attention import CLASSES, COUNT, IMAGERY, LABELLED, REST
from bci_rt.protocol.schema import Protocol
from bci_rt.training import channels
from bci_rt.training.attention import Epochs, cut_epochs, fit_classifier, make_chain
from bci_rt.training.folds import Folds, usable_folds
from bci_rt.training.periods import event_names, find_periods, require_events
from bci_rt.training.progress import Progress

GROUPS = ("F", "FC", "C", "CP", "P")
#: The attention index from which walking may start, unless a protocol says otherwise.
WALKS_FROM = 0.5


@dataclass(frozen=True)
class ElectrodeSearch:
    #: One row for each combination of groups, best first.
    table: pd.DataFrame
    #: The mean attention index of each class with all electrodes.
    with_all: dict[str, float]
    cross_validation: str
    notes: list[str]
    #: The held-out attention index over time, with the `shown` groups and with all electrodes:
    #: recording, seconds, class, chosen, all.
    course: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def advised(self) -> str | None:
        """The best groups that beat all electrodes, if any do."""
        # The index also rewards a subset that hardly finds attention, which nobody could walk on.
        table = self.table
        usable = (table["index"] > 0) & (table["attention_imagery"] >= WALKS_FROM)
        return next(iter(table["groups"][usable]), None)

    @property
    def shown(self) -> str:
        return self.advised or self.table["groups"].iloc[0]


def search_electrodes(
    protocol: Protocol,
    recordings: Sequence[Recording],
    events: Mapping[str, Sequence[str]] | None = None,
    progress: Callable[[int, int], None] | None = None,
    preparation: Preparation | None = None,
) -> ElectrodeSearch:
    """Cross-validate the attention decoder on every proper combination of the cap's groups."""
    if not (protocol.decoder and protocol.attention):
        raise InputError(
            _('Protocol "{name}" has no attention decoder.', name=protocol.name), _("Use gait.")
        )
    channels.common_rate(recordings)
    names = event_names(events, CLASSES)
    require_events(recordings, names)
    periods, notes = find_periods(recordings, names, protocol.decoder)
    channels.refuse_copies(recordings)
    recordings, cleaning_notes = _cleaned(protocol, recordings, preparation or Preparation())
    eeg, channel_notes = channels.choose_eeg(protocol, recordings)
    subsets, group_notes = _subsets(eeg)
    chain, eog, chain_notes = make_chain(protocol, recordings)
    bar, rows, courses = Progress(progress), [], {}
    with threadpool_limits(1):
        epochs = cut_epochs(recordings, eeg, eog, chain, protocol.tick, bar.part(0, 0.1))
        folds = usable_folds(periods, (REST, IMAGERY, COUNT), epochs.windows, epochs.whole, 2)
        classes, with_all = epochs.windows.labels(folds.periods), _held_out(epochs, folds)
        all_areas, counts = _areas(with_all, classes)
        for groups, members in bar.part(0.1, 1).over(list(subsets.items())):
            # The common average of a lone channel leaves nothing to classify.
            areas = np.full(len(CLASSES), np.nan)
            if len(members) > 1:
                courses[groups] = _held_out(epochs.of_channels(members), folds)
                areas = _areas(courses[groups], classes)[0]
            labels = ",".join(eeg[i] for i in members)
            rows.append((groups, subset_index(areas, all_areas), *areas / counts, labels))
    columns = ["groups", "index", *(f"attention_{name}" for name in CLASSES), "channels"]
    table = pd.DataFrame(rows, columns=columns)
    table = table.sort_values("index", ascending=False, kind="stable", ignore_index=True)
    search = ElectrodeSearch(
        table,
        dict(zip(CLASSES, (all_areas / counts).tolist(), strict=True)),
        folds.description,
        [*channel_notes, *group_notes, *notes, *chain_notes, *cleaning_notes],
    )
    course = {
        "recording": [recordings[i].name for i in epochs.windows.recording],
        "seconds": epochs.windows.end_s,
        "class": np.array([*LABELLED, ""])[classes],
        "chosen": courses.get(search.shown, np.nan),
        "all": with_all,
    }
    return replace(search, course=pd.DataFrame(course))


def subset_index(areas: FloatArray, all_areas: FloatArray) -> float:
    """How much better a subset of the electrodes does than all of them.

    Parameters
    ----------
    areas, all_areas : (n_classes,)
        Sums of the attention index in each class, with the subset and with all. One epoch classed
        as imagery adds 1 in all, so a smaller area, such as zero, counts as 1.

    Returns
    -------
    0 if the subset does as well, and more if it does better.
    """
    ratio = np.maximum(areas, 1) / np.maximum(all_areas, 1)
    return float(ratio[IMAGERY] + 1 / ratio[COUNT] + 1 / ratio[REST] - 3)


def muscle_room(protocol: Protocol) -> float:
    """Attention itself raises the band in which muscle is sought, as the protocol's gate allows."""
    return max(1.0, protocol.gate.muscle_factor / WIDE_FACTOR)


def _cleaned(
    protocol: Protocol, recordings: Sequence[Recording], preparation: Preparation
) -> tuple[list[Recording], list[str]]:
    """The recordings as every other analysis cleans them, and what that did to each."""
    preparation = replace(preparation, exclude=(*preparation.exclude, *protocol.exclude))
    cleaned, notes = [], []
    for recording in recordings:
        own, log = cleaned_recording(recording, preparation, muscle_room(protocol))
        cleaned.append(own)
        said = (text for text in (*log.warnings, *log.steps) if text not in recording.notes)
        notes += [_("{name}: {text}", name=recording.name, text=text) for text in said]
    return cleaned, notes


def _subsets(eeg: Sequence[str]) -> tuple[dict[str, list[int]], list[str]]:
    rows = [re.sub(r"(z|\d+h?)$", "", label) for label in eeg]
    present = [group for group in GROUPS if group in rows]
    if len(present) < 2:
        raise InputError(
            _(
                "The search compares the rows {groups}, but the channels are only {eeg}.",
                groups=", ".join(GROUPS),
                eeg=", ".join(eeg),
            ),
            _("Use a cap with at least two of those rows."),
        )
    subsets = {
        "+".join(groups): [i for i, row in enumerate(rows) if row in groups]
        for size in range(1, len(present))
        for groups in itertools.combinations(present, size)
    }
    absent = ", ".join(group for group in GROUPS if group not in present)
    note = _(
        "The cap has no {absent} electrodes, so there are {count} combinations, not 30.",
        absent=absent,
        count=len(subsets),
    )
    return subsets, [note] if absent else []


def _held_out(epochs: Epochs, folds: Folds) -> FloatArray:
    """The attention index after each epoch, from the fold that did not train on it."""
    labels, fold = epochs.windows.labels(folds.periods), folds.of(epochs.windows)
    used = epochs.whole & (labels >= 0)
    # The scale uses no labels. Refitting it in each fold would make the search five times slower.
    features = epochs.features(scale_uv := epochs.scale(used))
    decided = np.zeros_like(labels)
    for k in range(folds.count):
        train, test = used & (fold != k), fold == k
        model = fit_classifier(epochs.chain, scale_uv, features[train], labels[train])
        decided[test] = model.classify(features[test], epochs.whole[test])
    return epochs.index(decided)


def _areas(index: FloatArray, labels: IntArray) -> tuple[FloatArray, FloatArray]:
    """The area under the attention index in each class, and how many epochs it spans."""
    counted = (labels >= 0) & ~np.isnan(index)
    areas = np.bincount(labels[counted], index[counted], len(CLASSES)).astype(np.float64)
    return areas, np.maximum(np.bincount(labels[counted], minlength=len(CLASSES)), 1.0)
