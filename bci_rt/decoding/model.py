"""A trained model, its file, and the decoder that runs it. This needs only NumPy and SciPy."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from bci_rt.core.arrays import FloatArray
from bci_rt.core.identity import Identity
from bci_rt.core.limits import MAX_DECODER_CHANNELS, MAX_RATE_HZ
from bci_rt.core.messages import _
from bci_rt.core.recording import SourceOptions
from bci_rt.core.settings import Said, Settings
from bci_rt.core.stored_arrays import require
from bci_rt.decoding import archive
from bci_rt.decoding.attention import AttentionModel, LiveAttention
from bci_rt.decoding.figures import AttentionPerformance, Pattern, Performance, Sufficiency
from bci_rt.decoding.imagery import ImageryModel, LiveImagery
from bci_rt.decoding.level import RestLevel
from bci_rt.decoding.pairs import coupled, pairs_of
from bci_rt.decoding.plugin import Ask, OwnClassifier
from bci_rt.decoding.views import Discriminant
from bci_rt.protocol.decoder import ClassName, Decoder, Direction
from bci_rt.protocol.signal import Control
from bci_rt.quality.electrodes.calibration import CalibrationSignal
from bci_rt.quality.verdict import Cause


class Scores(NamedTuple):
    """Each is None until enough valid signal has come."""

    score: float | None
    attention: float | None


class Inputs(Settings):
    """Where a model's calibration lies, as seen from the model's file, and how it was read."""

    paths: tuple[str, ...]
    source: SourceOptions

    @classmethod
    def seen_from(cls, folder: Path, paths: Iterable[Path], source: SourceOptions) -> Self:
        return cls(paths=tuple(_relative(folder, path) for path in paths), source=source)


def _relative(folder: Path, path: Path) -> str:
    """A relative path still holds when the data are moved together, and names no user."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # It is on another Windows drive.
        return path.resolve().as_posix()


class Model(Settings):
    """An imagery decoder, for gait also an attention decoder, and how they did in validation."""

    format_version: int = Field(default=archive.FORMAT_VERSION, ge=1)
    written_by: str
    protocol: str
    recordings: tuple[str, ...]
    #: None in version 1, and in a model that was made without a file.
    inputs: Inputs | None = None
    #: Wholly unknown in version 1.
    identity: Identity = Identity()
    #: The event names that each class was trained on.
    events: dict[ClassName, tuple[str, ...]]
    eeg_channels: tuple[str, ...] = Field(min_length=1, max_length=MAX_DECODER_CHANNELS)
    eog_channels: tuple[str, ...] = ()
    rate_hz: float = Field(gt=0, le=MAX_RATE_HZ)
    #: The tick and the decision rule that validation used, and that `evaluate` uses.
    tick_s: float = Field(ge=0.01, le=2)
    control: Control
    settings: Decoder
    imagery: ImageryModel
    #: A cursor's classes. Then ``imagery`` tells the first pair of them apart, and these the rest.
    classes: tuple[Direction, ...] = ()
    further_pairs: tuple[ImageryModel, ...] = ()
    attention: AttentionModel | None = None
    #: None in version 1.
    signal: CalibrationSignal | None = None
    #: How the recordings were split, in words.
    cross_validation: Said
    validation: Performance
    #: The AUC that falls in the sensorimotor rhythms give by themselves. None before version 3.
    rhythm_auc: float | None = None
    #: The muscle or eye signal in which the calibration's classes differ, if they do.
    habit: Cause | None = None
    attention_validation: AttentionPerformance | None = None
    #: What more trials would bring; None where that is not judged.
    sufficiency: Sufficiency | None = None
    patterns: tuple[Pattern, ...]
    notes: tuple[Said, ...] = ()
    warnings: tuple[Said, ...] = ()

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        n = len(self.eeg_channels)
        require(len(self.classes) != 1, "the classes")
        require(len(self.parts) == max(len(pairs_of(self.classes)), 1), "the classes")
        for part in self.parts:
            n_bands = len(part.filters.bands)
            length = part.filters.window_samples(self.window_s, self.rate_hz)
            require(length > 0, "the windows")
            if isinstance(part.discriminant, Discriminant):
                for view in part.discriminant.views:
                    require(view.projection.shape[1] == n * view.copies, "the channels")
                    require(view.band < n_bands, "the bands")
            else:
                require(part.discriminant.epochs.shape[1:] == (n_bands * n, length), "the epochs")
        require(all(p.correlations.shape == (n,) for p in self.patterns), "the patterns")
        require(not self.signal or len(self.signal.partners) == n, "the channels")
        if self.attention:
            require(len(self.attention.scale_uv) == n, "the channels")
            require(self.attention.chain.eog_mix.shape == (2, len(self.eog_channels)), "the EOG")
        return self

    @property
    def channels(self) -> tuple[str, ...]:
        """Every channel that it needs, in the row order of `LiveDecoder.step`."""
        return self.eeg_channels + self.eog_channels

    @property
    def parts(self) -> tuple[ImageryModel, ...]:
        """Its one imagery decoder, or one for each pair of a cursor's classes."""
        return (self.imagery, *self.further_pairs)

    @property
    def own_classifiers(self) -> dict[str, OwnClassifier]:
        """Those of its `parts` that are a lab's own, by the name of their recorded answers."""
        return {
            part_name(i): part.discriminant
            for i, part in enumerate(self.parts)
            if isinstance(part.discriminant, OwnClassifier)
        }

    @property
    def window_s(self) -> float:
        return self.settings.window

    @property
    def has_attention(self) -> bool:
        return self.attention is not None

    @property
    def beats_chance(self) -> bool:
        """Whether each of its decoders passed its permutation test, as arming requires."""
        attention = self.attention_validation
        return self.validation.beats_chance and (attention is None or attention.beats_chance)

    def summary(self) -> dict[str, Any]:
        """What it is and how it did in cross-validation, as JSON values."""
        attention = self.attention_validation
        return {
            "decoder": self.settings.name,
            "classes": list(self.classes),
            "protocol": self.protocol,
            "recordings": list(self.recordings),
            **asdict(self.identity),
            "events": {name: list(events) for name, events in self.events.items()},
            "channels": list(self.channels),
            "rate": self.rate_hz,
            "window": self.window_s,
            "cross_validation": self.cross_validation,
            **self.validation.model_dump(),
            "beats_chance": self.beats_chance if self.habit else self.validation.beats_chance,
            "rhythm_auc": self.rhythm_auc,
            "habit": self.habit,
            "sufficiency": self.sufficiency,
            "attention": attention.model_dump() if attention else None,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def adapted(self, decoder: "LiveDecoder", session: str) -> "Model | None":
        """This model with what ``decoder`` has learnt in ``session``; None if that is nothing."""
        learners = [part.learner for part in decoder.parts if part.learner]
        if not any(learner.trials for learner in learners):
            return None
        for learner in learners:
            learner.fit()
        imagery, *further_pairs = (
            part.model_copy(update={"discriminant": learner.discriminant})
            for part, learner in zip(self.parts, learners, strict=True)
        )
        note = _(
            'Adapted to {count} trials of session "{session}". The figures are those of its '
            "calibration.",
            # A trial is learnt from by every pair that has its class.
            count=sum(learner.trials for learner in learners) // max(len(self.classes) - 1, 1),
            session=session,
        )
        changed = {
            "format_version": archive.FORMAT_VERSION,
            "imagery": imagery,
            "further_pairs": tuple(further_pairs),
            "recordings": (*self.recordings, session),
            "notes": (*self.notes, note),
        }
        return self.model_copy(update=changed)

    def start(self, tick_s: float, asks: Mapping[str, Ask] | None = None) -> "LiveDecoder":
        """``asks`` reaches each of `own_classifiers`."""
        return LiveDecoder(self, tick_s, asks or {})


def part_name(index: int) -> str:
    """What a session records a lab's own classifier under. No signal can have such a name."""
    return f"decoder/{index + 1}"


class LiveDecoder:
    """Scores a stream, one tick's samples at a time. It sees no labels and nothing ahead."""

    def __init__(self, model: Model, tick_s: float, asks: Mapping[str, Ask]) -> None:
        rate_hz, window_s = model.rate_hz, model.window_s
        self._n_eeg, self._n_classes = len(model.eeg_channels), len(model.classes)
        self.parts: Sequence[LiveImagery] = [
            LiveImagery(
                part,
                part.filters.start(self._n_eeg, rate_hz, window_s, part.discriminant.reach),
                part.filters.window_samples(window_s, rate_hz),
                RestLevel(
                    part.calibration.level,
                    model.settings.recentre,
                    tick_s,
                    part.calibration.quantile,
                ),
                model.eeg_channels,
                rate_hz,
                asks.get(part_name(i)),
            )
            for i, part in enumerate(model.parts)
        ]
        self.imagery = self.parts[0]
        self._attention = LiveAttention(model.attention, rate_hz) if model.attention else None
        #: Of each of a cursor's classes in the newest window; None while there is no score.
        self.probabilities: FloatArray | None = None

    def step(self, block_uv: FloatArray) -> Scores:
        """Take one tick's samples of `Model.channels`, shape (n_channels, n_samples).

        A cursor's score is the probability of its last class. If the window can be trusted, call
        `follow_level` next.
        """
        scores = [part.step(block_uv[: self._n_eeg]) for part in self.parts]
        if not self._n_classes:
            return Scores(scores[0], self._attention.step(block_uv) if self._attention else None)
        self.probabilities = None if None in scores else coupled(np.array(scores), self._n_classes)
        return Scores(None if self.probabilities is None else float(self.probabilities[-1]), None)

    @property
    def unanswered(self) -> bool:
        """Whether a lab's own classifier gave nothing for the last window."""
        return any(part.unanswered for part in self.parts)

    def follow_level(self) -> None:
        """Let the window last scored count toward the resting level."""
        for part in self.parts:
            part.follow_level()

    def restart(self) -> None:
        """Say that the next block does not follow on from the last."""
        for part in self.parts:
            part.restart()
        if self._attention:
            self._attention.restart()


def load_model(path: str | Path) -> Model:
    """Read a model file. Nothing in it is unpickled or run."""
    return archive.read(Path(path), Model)


def save_model(model: Model, path: str | Path) -> Path | None:
    """Write ``model`` at exactly ``path``. A model that was there moves to the path returned."""
    return archive.write(Path(path), model)
