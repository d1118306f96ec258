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
    """The causal Butterworth band-pass filter, which comes before band power and the gate."""

    #: † The frequencies that the filter passes.
    band: Band = (0.5, 40.0)
    #: The order of the filter.
    order: int = Field(default=2, ge=1, le=6)


class Spatial(Settings):
    """The spatial filter, which sets the reference of each signal's electrodes."""

    #: ``laplacian`` subtracts the neighbouring electrodes, ``car`` subtracts the common average,
    #: and ``none`` keeps the amplifier's reference. ``auto`` is ``laplacian`` if every electrode of
    #: every signal is surrounded by three neighbours within 9 cm, and otherwise ``none``.
    kind: Literal["laplacian", "car", "none", "auto"] = "laplacian"
    #: † The Laplacian subtracts the mean of this many nearest electrodes, weighted by the inverse
    #: of their distance. Beyond the third, it drops any electrode that is 1.8 times as far away as
    #: the nearest.
    neighbours: int = Field(default=4, ge=1, le=8)


class Feature(Settings):
    """The short way to write one rewarded signal: a band's power at one electrode.

    This signal is the column ``value`` of ``ticks.csv``, and has no column of its own. Named
    signals that inhibit or are only recorded may stand beside it.
    """

    #: The electrode that is trained.
    channel: Label = "Fz"
    #: The frequency band that is trained.
    band: Band = (4.0, 8.0)
    #: If this band is given, the value is the power in ``band`` divided by the power in this band.
    over_band: Band | None = None
    #: † How band power is estimated, as in ``signals.NAME.estimator``.
    estimator: Literal["periodogram", "envelope"] = "periodogram"
    #: † The seconds of signal from which each value is computed.
    window: Window = 1.0
    #: † The delay that the ``envelope`` estimator aims for, as in ``signals.NAME.delay``.
    delay: float = Field(default=0.12, ge=0, le=1)
    #: Whether the ``envelope`` estimator is fitted to the participant, as in ``signals.NAME.fit``.
    fit: bool = False

    def as_signal(self) -> Signal:
        return Signal(
            role="reward",
            measure="ratio" if self.over_band else "power",
            channels=(self.channel,),
            **self.model_dump(exclude={"channel"}),
        )


class Gate(Settings):
    """The gate, which decides whether a tick is trusted or holds an artifact.

    docs/signal-quality.md says what the gate looks for.
    """

    #: Whether the gate is on. With ``false``, nothing is taken off a reward, and a tick is marked
    #: only for a gap, an invalid number, a jump of over 2 mV between samples or a faulty electrode.
    enabled: bool = True
    #: With ``pause``, feedback pauses at each blink. With ``correct``, the eyes' signal is filtered
    #: out and feedback goes on.
    blinks: Literal["pause", "correct"] = "pause"
    #: The channels whose power in ``blink_band`` and ``muscle_band`` is checked, as recorded and
    #: before the spatial filter. An empty list means the trained channels.
    channels: Labels = ()
    #: † The seconds of signal over which the power in those two bands is measured. With the
    #: ``envelope`` estimator, the gate also checks a window of 0.3 s at four times the factors, so
    #: that a blink is caught before it is rewarded.
    window: Window = 1.0
    #: The band in which blinks show. Too much power in it is reported as ``movement``, since the
    #: cause need not be a blink.
    blink_band: Band = (0.5, 3.5)
    #: The band in which muscle activity shows.
    muscle_band: Band = (35.0, 40.0)
    #: † The threshold in ``blink_band``, as a multiple of the channel's median power in the opening
    #: rest. Blinks during that rest do not raise a median.
    blink_factor: float = Field(default=6.0, gt=1)
    #: † The threshold in ``muscle_band``, as a multiple of the channel's median power in the
    #: opening rest.
    muscle_factor: float = Field(default=6.0, gt=1)
    #: † The largest peak-to-peak swing that is allowed within 0.25 s, in µV, not counting mains
    #: hum. Like the check for flat channels, it applies from the first tick to every channel that
    #: is computed on. Where blinks are no reason to stop, the limit is four times larger.
    max_uv: float = Field(default=400.0, gt=0)


class Feedback(Settings):
    """How the signals become a reward in neurofeedback, and how the reward is shown."""

    #: Whether the rewarded signals should go up or down.
    direction: Literal["up", "down"] = "up"
    #: † With ``adaptive``, each reward's threshold is set again from each finished block, without
    #: the ticks that were inhibited. With ``fixed``, the threshold stays as it began. An inhibit's
    #: threshold never adapts.
    difficulty: Literal["fixed", "adaptive"] = "adaptive"
    #: † The share of clean ticks to reward: of the opening rest at first and, with adaptive
    #: difficulty, then of the last block. The operator can change it for each signal during the
    #: session.
    reward_rate: float = Field(default=0.5, ge=0.05, le=0.95)
    #: Whether to start from the thresholds at which the participant's last session ended.
    carry_over: bool = False
    #: What the participant sees or hears. docs/neurofeedback.md describes the scenes.
    scene: SceneName = "rise"
    #: For the scene ``media``, a music or video file, or a folder of them. In a protocol file, a
    #: relative path starts from that file's folder.
    media: str = ""
    #: For the scene ``plugin``, the name of an installed scene.
    plugin: str = Field(default="", max_length=100)
    #: Whether a chime sounds for each second of reward.
    sound: bool = False


class Control(Settings):
    """The rule that turns the decoder's scores into movements.

    A rule only asks for a movement. The device's supervisor decides, and may stop sooner. See
    docs/safety.md.
    """

    #: ``mean`` moves when a period's mean score is over the day's threshold. ``vote`` moves when
    #: enough of a period's last windows reach a fixed threshold. ``walk`` starts and stops an
    #: exoskeleton. ``cursor`` steers a cursor, and moves no device.
    rule: Literal["mean", "vote", "walk", "cursor"]
    #: The name of one of the movements of the device's driver. Every rule but ``cursor`` needs one.
    #: See docs/devices.md.
    movement: str = Field(default="", pattern=r"^([a-z][a-z0-9_-]{0,23})?$")
    #: Whether the participant sees the decoder's output during imagery. With ``false``, a cursor
    #: moves only once its trial is over.
    live_feedback: bool = True
    #: † For the rule ``mean``, the share of rest and catch periods that may pass the day's
    #: threshold. A lower rate is stricter, and detects less imagery. See docs/hand.md.
    false_rate: float = Field(default=0.2, ge=0.01, le=0.5, strict=True)
    #: † For the rule ``mean``, whether a trial is decided as soon as the evidence is enough, which
    #: also ends its imagery. With ``false``, a trial is decided at its end.
    early: bool = False
    #: † For the rule ``vote``, the score that a window must reach. Training and evaluation also
    #: give their accuracy over windows at this score.
    threshold: Share = 0.5
    #: For the rule ``vote``, how many of the imagery period's last windows are counted. None of
    #: them may be untrusted.
    windows: int = Field(default=3, ge=1, le=20)
    #: For the rule ``vote``, how many of those windows must reach ``threshold``.
    votes: int = Field(default=2, ge=1, le=20)
    #: For the rule ``cursor``, the seconds that a decoder with no doubt takes to reach a target.
    #: Lower it for a weak decoder.
    reach: float = Field(default=1.25, ge=0.25, le=60)
    #: † For the rule ``walk``, the phases in which walking is allowed. A start in any other phase
    #: moves nothing, and is logged as a false activation (the event ``false_start``).
    phases: tuple[Word, ...] = ("imagery", "free")
    #: For the rule ``walk``, the mean score that starts a walk.
    start: Share = 0.7
    #: For the rule ``walk``, the mean score at which a walk stops. It must be below ``start``.
    stop: Share = 0.4
    #: For the rule ``walk``, the attention index that is also needed to start a walk.
    attention: float = Field(default=0.5, gt=0, le=1)
    #: † For the rule ``walk``, the seconds over which the mean score is taken. To start a walk, all
    #: of their ticks must be trusted.
    average: Window = 2.0
    #: For the rule ``walk``, the seconds of untrusted signal after which a walk stops.
    untrusted: float = Field(default=0.5, gt=0, le=2)
    #: † For the rule ``walk``, the seconds of rest after a walk before the next one may start.
    wait: float = Field(default=5.0, ge=0, le=600)
    #: † For the rule ``walk``, the seconds for which the participant's screen announces a walk
    #: before it starts. 0 means no warning, and a headless session gives none. See docs/gait.md.
    warning: float = Field(default=1.5, ge=0, le=10)
