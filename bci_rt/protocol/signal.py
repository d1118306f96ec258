"""Protocol tables that say how EEG becomes a value, a verdict and feedback."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from bci_rt.core.settings import Settings
from bci_rt.protocol.fields import Band, Label, Labels, Share, Window, Word
from bci_rt.protocol.named_signal import Signal
from bci_rt.protocol.scenes import SCENES

if TYPE_CHECKING:
    SceneName = str
else:
    SceneName = Literal[*SCENES]


class Filter(Settings):
    """The causal Butterworth band-pass before band power and the gate."""

    band: Band = (0.5, 40.0)
    order: int = Field(default=2, ge=1, le=6)


class Spatial(Settings):
    """The reference of each signal's electrodes."""

    #: "auto" is a Laplacian if the cap surrounds every one of them, and otherwise "none".
    kind: Literal["laplacian", "car", "none", "auto"] = "laplacian"
    neighbours: int = Field(default=4, ge=1, le=8)


class Feature(Settings):
    """The short way to write one rewarded signal."""

    channel: Label = "Fz"
    band: Band = (4.0, 8.0)
    #: With this, the value is the power in ``band`` over the power in ``over_band``.
    over_band: Band | None = None
    estimator: Literal["periodogram", "envelope"] = "periodogram"
    window: Window = 1.0
    #: The envelope estimator's delay in seconds, the band-pass's included.
    delay: float = Field(default=0.12, ge=0, le=1)
    #: Fit the envelope estimator to the person's own spectrum in the baseline.
    fit: bool = False

    def as_signal(self) -> Signal:
        return Signal(
            role="reward",
            measure="ratio" if self.over_band else "power",
            channels=(self.channel,),
            **self.model_dump(exclude={"channel"}),
        )


class Gate(Settings):
    """When a tick counts as an artifact."""

    enabled: bool = True
    #: Feedback pauses at each blink, or goes on with the eyes filtered out.
    blinks: Literal["pause", "correct"] = "pause"
    #: Channels held to the two bands below as recorded. Empty means the trained ones.
    channels: Labels = ()
    window: Window = 1.0
    blink_band: Band = (0.5, 3.5)
    muscle_band: Band = (35.0, 40.0)
    #: Thresholds, as multiples of the baseline's median power in each band.
    blink_factor: float = Field(default=6.0, gt=1)
    muscle_factor: float = Field(default=6.0, gt=1)
    #: The largest peak-to-peak swing within a quarter of a second, mains aside.
    max_uv: float = Field(default=400.0, gt=0)


class Feedback(Settings):
    """How the value becomes a reward, and how it is shown."""

    direction: Literal["up", "down"] = "up"
    difficulty: Literal["fixed", "adaptive"] = "adaptive"
    #: The share of clean ticks to reward: of the baseline at first, then of the last block.
    reward_rate: float = Field(default=0.5, ge=0.05, le=0.95)
    #: Start from the thresholds at which the participant's last session ended.
    carry_over: bool = False
    scene: SceneName = "rise"
    #: For the scene "media": a file of music or video, or a folder of them.
    media: str = ""
    #: For the scene "plugin": its name among the entry points ``bci_rt.scenes``.
    plugin: str = Field(default="", max_length=100)
    #: A chime for each second of reward.
    sound: bool = False


class Control(Settings):
    """The rule that turns decoder output into movements."""

    rule: Literal["mean", "vote", "walk", "cursor"]
    #: Every rule but "cursor" has one.
    movement: str = Field(default="", pattern=r"^([a-z][a-z0-9_-]{0,23})?$")
    #: Show the decoder's output to the participant while they imagine.
    live_feedback: bool = True
    #: The mean rule: the share of rest and catch periods that may trigger.
    false_rate: float = Field(default=0.2, ge=0.01, le=0.5, strict=True)
    #: The mean rule: decide a trial as soon as the evidence is enough, and end its imagery there.
    early: bool = False
    # The vote rule: ``votes`` of the last ``windows`` windows reach ``threshold``.
    threshold: Share = 0.5
    windows: int = Field(default=3, ge=1, le=20)
    votes: int = Field(default=2, ge=1, le=20)
    #: The cursor rule: the seconds that a decoder with no doubt takes to reach a target.
    reach: float = Field(default=1.25, ge=0.25, le=60)
    # The walk rule.
    #: The phases in which it may walk. A start in any other is logged as a false start.
    phases: tuple[Word, ...] = ("imagery", "free")
    start: Share = 0.7
    stop: Share = 0.4
    attention: float = Field(default=0.5, gt=0, le=1)
    average: Window = 2.0
    untrusted: float = Field(default=0.5, gt=0, le=2)
    wait: float = Field(default=5.0, ge=0, le=600)
    #: With a participant's screen: for how many seconds they are warned before a walk.
    warning: float = Field(default=1.5, ge=0, le=10)
