"""What the loop tells the screens."""

from dataclasses import dataclass, field

from bci_rt.core.arrays import AnyArray
from bci_rt.core.errors import BciError, InputError
from bci_rt.engine.activities.activity import Goal
from bci_rt.engine.activities.tally import Standing
from bci_rt.engine.emg import EmgLevel
from bci_rt.engine.messages import Tick
from bci_rt.protocol.screen import Screen


@dataclass(frozen=True)
class Started:
    """The source is connected and the session folder is open."""

    source: str
    rate_hz: float
    #: The EEG channels, in the order of `Snapshot.eeg_uv`.
    labels: tuple[str, ...]
    total_s: float
    notes: tuple[str, ...]
    blinded: bool
    #: Why the session is practice, in words, or "".
    practice: str = ""
    #: Whether it has a device that is not the virtual one.
    real_port: bool = False
    #: The electrodes that take the place of those that the cap lacks.
    stand_ins: dict[str, tuple[str, ...]] = field(default_factory=dict)
    #: What is imagined: "left", "right" or "legs".
    limb: str | None = None


@dataclass(frozen=True)
class Snapshot:
    """The whole state of a session. A screen that misses some loses only drawing."""

    time_s: float
    phase: str
    #: Rises whenever the participant is shown a new step; the ``shown`` command repeats it.
    step: int
    screen: Screen
    #: None while the step waits for the operator or a key.
    step_left_s: float | None
    step_total_s: float | None
    left_s: float
    total_s: float
    paused: bool
    block: int | None
    blocks: int | None
    trial: int | None
    trials: int | None
    #: The newest tick. In a blinded session its value and threshold are None.
    tick: Tick | None
    #: Seconds of reward so far, correct answers in a task, or seconds walked.
    points: float
    reward_rate: float
    #: "ok", "stale" (no samples for ``stale_after``), "lost" (reconnecting), "restarted" (back
    #: under another id, until the command ``accept_restart``) or "rate".
    signal: str
    data_age_s: float
    measured_rate_hz: float | None
    #: "disarmed", "armed", "moving" or "stopped"; None without a device.
    device_state: str | None
    #: A key of `bci_rt.devices.reasons.REASONS`, or "".
    device_reason: str
    #: The latest warning for the operator, or "".
    warning: str
    #: Unfiltered EEG since the last snapshot, float32 (n_channels, n_samples).
    eeg_uv: AnyArray
    #: It is paused only until the device is armed, or the operator goes without.
    awaits_arming: bool = False
    #: It is paused until the participant can see their screen: a key of `WHY_HIDDEN`, or "".
    hidden: str = ""
    #: One of `HABITS`, for a few seconds after a trial was refused for that.
    habit: str = ""
    #: The trials so far in which a point could be scored.
    attempts: int = 0
    #: With a device, the movements that it made, and those that the decoder asked for.
    moved: tuple[int, int] | None = None
    #: In neurofeedback, each reward and inhibit.
    goals: tuple[Goal, ...] = ()
    standing: Standing | None = None
    #: In a calibration's break, whether it has enough trials.
    advice: str = ""
    #: Each of the protocol's EMG channels. A replay has none.
    emg: tuple[EmgLevel, ...] = ()
    tick_s: float = 0.25
    #: The side that the content is moved toward, "left" or "right"; "" leaves it in the middle.
    attends: str = ""
    #: Whether instructions are spoken, and whether the feedback scene is a journey.
    speech: bool = True
    journey: bool = False


@dataclass(frozen=True)
class Result:
    """A tick on its way to a script. None is ever dropped."""

    tick: Tick
    #: The `time.perf_counter` reading at which the loop had it.
    ready_at: float


@dataclass(frozen=True)
class Ended:
    """The last message. The session folder, if one was opened, is closed."""

    #: "completed", "stopped", "source-ended", "operator-lost", "bad-input" or "fault".
    how: str
    #: For "bad-input" and "fault", the cause and the remedy.
    message: str
    exit_status: int
    #: Whether a session folder was written.
    recorded: bool

    @classmethod
    def by(cls, error: BciError, *, recorded: bool) -> "Ended":
        how = "bad-input" if isinstance(error, InputError) else "fault"
        return cls(how, error.message, error.exit_status, recorded)


Message = Started | Snapshot | Result | Ended
