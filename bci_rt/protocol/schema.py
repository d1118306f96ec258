"""A whole protocol."""

from typing import Literal, Self

from pydantic import Field, model_validator

from bci_rt.core.errors import InputError
from bci_rt.core.identity import Limb
from bci_rt.core.messages import _
from bci_rt.core.remedies import LongerBaseline
from bci_rt.core.settings import Settings
from bci_rt.protocol import signal, stages
from bci_rt.protocol.decoder import Attention, Decoder, Direction
from bci_rt.protocol.emg import Emg
from bci_rt.protocol.fields import Labels, Text
from bci_rt.protocol.named_signal import FEATURE, RATES, Signal, SignalName, StandIns

FORMAT_VERSION = 2
BODIES = ("blocks", "trials", "n_back", "span", "rest", "pictures")
_MOST_SIGNALS = 200
_EMG_BASELINE_S = 2.0
_MOST_CONTROLS = 0.8


class Protocol(Settings):
    """An experiment: an opening rest, one of the tables in `BODIES`, and a closing rest."""

    #: The version of the file's format. A file of a later format than bci-rt knows is refused.
    format_version: int = Field(default=FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    #: The name that sessions store. A file that gives none is named after itself, without
    #: ``.toml``.
    name: str = Field(min_length=1, max_length=100)
    #: The title that the app and the reports show.
    title: Text = Field(default_factory=dict)
    #: What the participant reads first. The instructions fill the first 8 s of the opening rest. If
    #: there is no opening rest, they wait for a key.
    instructions: Text = Field(default_factory=dict)
    #: Whether the system's voice reads the instructions and cues aloud.
    speech: bool = True

    #: The time from one decision to the next, in seconds. Every step of a session lasts a whole
    #: number of ticks.
    tick: float = Field(default=0.25, ge=0.01, le=2, strict=True)
    #: The EEG channels to use. An empty list means all of them.
    channels: Labels = ()
    #: The electrodes to leave out, such as a broken one.
    exclude: Labels = ()
    #: What happens if the cap lacks some of ``channels``. With ``refuse``, the session does not
    #: start. With ``skip``, it uses those that the cap has.
    missing_channels: Literal["refuse", "skip"] = "refuse"
    #: The seconds without samples after which the signal counts as lost.
    stale_after: float = Field(default=0.4, ge=0.05, le=10, strict=True)
    #: The seconds without samples after which a headless session ends. In a session with windows,
    #: the operator decides.
    give_up_after: float = Field(default=60.0, gt=0, strict=True)
    #: The frequency of the mains electricity, in Hz. The attention decoder and the BIDS export
    #: use it only if the recording shows no hum.
    mains_hz: Literal[50, 60] = 50

    filter: signal.Filter = Field(default_factory=signal.Filter)
    spatial: signal.Spatial = Field(default_factory=signal.Spatial)
    feature: signal.Feature | None = None
    signals: dict[SignalName, Signal] = Field(default_factory=dict, max_length=_MOST_SIGNALS)
    #: The electrodes that take the place of a signal's electrode if the cap lacks it, as in
    #: ``[{ Cz = ["C3", "C4"] }]``. The first table that the cap can serve is used, and the session
    #: says so. An electrode in ``exclude`` gets no substitute.
    stand_ins: tuple[StandIns, ...] = Field(default=(), max_length=50)
    gate: signal.Gate = Field(default_factory=signal.Gate)
    feedback: signal.Feedback = Field(default_factory=signal.Feedback)
    decoder: Decoder | None = None
    attention: Attention | None = None
    control: signal.Control | None = None
    emg: Emg | None = None

    baseline: stages.Baseline = Field(default_factory=stages.Baseline)
    blocks: stages.Blocks | None = None
    trials: stages.Trials | None = None
    n_back: stages.NBack | None = None
    span: stages.Span | None = None
    rest: stages.Rest | None = None
    pictures: stages.Pictures | None = None
    closing: stages.Closing = Field(default_factory=stages.Closing)

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        if sum(getattr(self, body) is not None for body in BODIES) != 1:
            tables = ", ".join(f"[{body}]" for body in BODIES)
            raise InputError(
                _("it must say what the participant does."),
                _("Give one of {tables}", tables=tables),
            )
        feature = self.feature
        if feature and feature.estimator == "envelope" and feature.delay > feature.window / 2:
            raise InputError(
                _("feature.delay is over half of feature.window."), _("Lower feature.delay")
            )
        self._check_signals()
        if self.control:
            self._check_control(self.control)
        if self.trials:
            self._check_classes(self.trials)
        if self.trials and (self.trials.catch or self.trials.other_hand):
            self._check_catch(self.trials)
        rests = self.trials and any(cue.phase == "rest" for cue in self.trials.cues)
        if self.emg and not rests and self.baseline.seconds < _EMG_BASELINE_S:
            raise InputError(
                _("[emg] has no rest to compare the muscles with."), LongerBaseline(_EMG_BASELINE_S)
            )
        if self.needs_baseline and self.baseline.seconds < self.shortest_baseline_s:
            raise InputError(
                _(
                    "a baseline of {seconds:g} s is too short to set the thresholds.",
                    seconds=self.baseline.seconds,
                ),
                LongerBaseline(self.shortest_baseline_s),
            )
        return self

    def _check_signals(self) -> None:
        rewarded = [name for name, signal in self.signals.items() if signal.role == "reward"]
        if FEATURE in self.signals:
            raise InputError(_('a signal cannot be named "feature".'), _("Rename it"))
        if self.feature and rewarded:
            both = _("both [feature] and [signals.{name}] are rewarded.", name=rewarded[0])
            remedy = _(
                "Leave [feature] out, and set keys such as signals.{name}.band", name=rewarded[0]
            )
            raise InputError(both, remedy)
        if self.blocks and not (self.feature or rewarded):
            remedy = _('Add a [feature] table, or a signal with role = "reward"')
            raise InputError(_("[blocks] has nothing to train."), remedy)

    def _check_control(self, control: signal.Control) -> None:
        if not (self.decoder and self.trials):
            raise InputError(
                _("[control] has no decoder to follow."), _("Add [decoder] and [trials]")
            )
        if (control.rule == "cursor") != bool(self.trials.classes):
            raise InputError(
                _('trials.classes goes with control.rule = "cursor".'), _("Give both, or neither")
            )
        if control.rule == "cursor":
            if control.movement:
                raise InputError(_("a cursor moves no device."), _("Leave control.movement out"))
            return
        if not control.movement:
            raise InputError(_("control.movement is missing."), _("Name one of the driver's"))
        if control.rule == "walk" and not self.attention:
            raise InputError(
                _("walking never starts without attention."), _("Add an [attention] table")
            )
        if control.rule != "walk" and all(cue.phase != "move" for cue in self.trials.cues):
            raise InputError(
                _("the trial has no time to move in."), _('Add a cue with phase = "move"')
            )
        if self.decoder.adapt and control.rule != "mean":
            raise InputError(
                _('only the rules "mean" and "cursor" learn between trials.'),
                _("Use the hand protocol, or set decoder.adapt to false"),
            )
        if control.movement == "stop":
            raise InputError(_('control.movement cannot be "stop".'), _("Name one of the driver's"))
        if control.votes > control.windows:
            raise InputError(
                _("control.votes is more than control.windows."), _("Lower control.votes")
            )
        if control.stop >= control.start:
            raise InputError(_("control.stop is not below control.start."), _("Lower control.stop"))

    def _check_classes(self, trials: stages.Trials) -> None:
        screens = {cue.screen for cue in trials.cues}
        if bool(trials.classes) != bool(screens & {"target", "cursor"}):
            raise InputError(
                _('trials.classes goes with a cue whose screen is "target" or "cursor".'),
                _("Use the cursor protocols, or give both"),
            )
        if trials.classes and (trials.catch is not None or trials.other_hand or self.attention):
            raise InputError(
                _("trials.classes leaves no room for catch trials, the other hand or counting."),
                _("Leave out trials.catch, trials.other_hand and [attention]"),
            )
        if trials.other_hand and self.control:
            raise InputError(
                _("only a calibration has trials of the other hand."),
                _("Set trials.other_hand in hand-calibration"),
            )
        if trials.other_hand and not trials.side:
            raise InputError(
                _("the other hand cannot be cued while the affected one is unknown."),
                _("Set trials.side to left or right"),
            )
        if trials.other_hand and trials.other_hand + (trials.catch or 0) > _MOST_CONTROLS + 1e-9:
            raise InputError(
                _("too few trials are left for imagery."),
                _("Keep trials.catch and trials.other_hand to 0.8 together"),
            )

    def _check_catch(self, trials: stages.Trials) -> None:
        if self.attention or all(cue.screen != "task" for cue in trials.cues):
            raise InputError(
                _("nothing tells the participant to rest the hand in a catch trial."),
                _('Use the hand protocol, or add a cue with screen = "task"'),
            )

    @property
    def all_signals(self) -> dict[str, Signal]:
        """Every signal, with its direction and rate. The one that is a tick's value comes first."""
        named = ({FEATURE: self.feature.as_signal()} if self.feature else {}) | self.signals
        first = next((name for name in named if named[name].role == "reward"), None)
        signals = {}
        for name in sorted(named, key=lambda name: name != first):
            given, feedback = named[name], self.feedback
            inhibits = given.role == "inhibit"
            usual = {
                "direction": given.direction or ("down" if inhibits else feedback.direction),
                "reward_rate": given.reward_rate
                or (RATES[1] if inhibits else feedback.reward_rate),
            }
            signals[name] = given.model_copy(update=usual)
        return signals

    @property
    def knows_catch(self) -> bool:
        """Whether catch trials are trained on and decided, in its own trials or in a source's."""
        return bool(self.trials and self.trials.catch is not None and not self.attention)

    @property
    def classes(self) -> tuple[Direction, ...]:
        """The kinds of imagery that are told apart; none where imagery is told from rest."""
        return self.trials.classes if self.trials else ()

    @property
    def cues_a_hand(self) -> bool:
        """Whether the trials are about the hand that ``trials.side`` names."""
        if not self.trials or self.attention or self.classes:
            return False
        return bool(self.decoder) or any(cue.screen == "arrow" for cue in self.trials.cues)

    @property
    def limb(self) -> Limb | None:
        """What is imagined; None if nothing is, or if nobody has said which hand."""
        if self.trials and self.cues_a_hand:
            return self.trials.side
        return "legs" if self.attention else None

    @property
    def needs_baseline(self) -> bool:
        """Whether thresholds have to be set before the first block."""
        return self.gate.enabled or self.blocks is not None

    @property
    def window_s(self) -> float:
        """The longest stretch of signal that a tick is computed from."""
        tables = (self.feature, self.decoder, *self.signals.values())
        windows = [table.window for table in tables if table]
        return max(self.tick, self.gate.window if self.gate.enabled else 0.0, *windows)

    @property
    def shortest_baseline_s(self) -> float:
        return self.window_s + 4 * self.tick
