"""Protocol tables that say what the participant does, and for how long."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_REPEATS
from bci_rt.core.messages import _
from bci_rt.core.settings import Settings
from bci_rt.protocol.decoder import DIRECTIONS, Direction
from bci_rt.protocol.fields import Count, Duration, Seconds, Text, Word

CueScreen = Literal[
    "cross", "arrow", "black", "grey", "blue", "relax", "imagine", "count", "message",
    "task", "hand", "target", "cursor",
]  # fmt: skip
#: The first four are of the drawn hands, and the others are the pictures of walking.
Demonstration = Literal[
    "imagine", "rest", "trial", "success", "relax", "walk", "count", "warning", "walking"
]


class Baseline(Settings):
    """The opening rest, which sets the thresholds of the feedback and of the gate."""

    #: The length of the opening rest, in seconds. A protocol with ``[blocks]`` or with the gate on
    #: needs at least its longest window and four ticks.
    seconds: Seconds = 0.0
    #: † The share of the opening rest's ticks that must be clean. With fewer, the session does not
    #: go on, and names the cause.
    min_clean: float = Field(default=0.3, gt=0, le=1)


class Closing(Settings):
    """The rest at the end of the session."""

    #: The length of the closing rest, in seconds. 0 means none.
    seconds: Seconds = 0.0


class Blocks(Settings):
    """Neurofeedback blocks with breaks between them. See docs/neurofeedback.md."""

    #: The number of blocks.
    count: Count = 6
    #: The length of each block, in seconds.
    seconds: Duration = 300.0
    #: † The length of each break, in seconds.
    break_seconds: Seconds = 30.0
    #: Whether the session waits for the operator or a key after each break.
    wait: bool = False
    #: A transfer block, which has the same task and no feedback, follows each time that this many
    #: blocks are over. 0 means none.
    transfer_every: int = Field(default=0, ge=0, le=MAX_REPEATS, strict=True)
    #: † The length of each transfer block, in seconds.
    transfer_seconds: Duration = 60.0
    #: The seconds for which the participant's screen demonstrates each scene before the opening
    #: rest. The shipped protocols set 10†.
    demonstration_seconds: Seconds = 0.0


class Cue(Settings):
    """One part of a trial. A trial goes through its 1 to 50 cues in order.

    Neighbouring cues with the same phase make one event.
    """

    #: The name of this part in the ticks and events. Decoders learn from ``rest``, ``imagery`` and
    #: ``count``, and a hand moves in ``move``.
    phase: Word
    #: What the participant sees.
    screen: CueScreen
    #: The cue's length in seconds, or the shortest and longest length to draw one from at random.
    seconds: Duration | tuple[Duration, Duration]
    #: The name of an event that marks the moment at which the cue is shown.
    marker: Word | None = None
    #: With ``true``, a beep sounds as the cue begins. A ``falling`` tone marks an end.
    tone: bool | Literal["falling"] = False
    #: The words on the screen, for the screens that show any.
    text: Text = Field(default_factory=dict)


class Trials(Settings):
    """Runs of cued trials, for motor imagery."""

    #: The number of runs.
    runs: Count = 1
    #: The number of trials in each run.
    count: Count = 20
    #: The length of the break between runs, in seconds.
    break_seconds: Seconds = 30.0
    #: Whether the session waits for the operator or a key after each break.
    wait: bool = False
    #: The paretic hand, which the cues point to. Without this key, therapy takes the side from the
    #: model. If the model's side is unknown too, the arrow points both ways.
    side: Literal["left", "right"] | None = None
    #: Where the cues come from. ``timeline`` gives the protocol's own cues, and ``markers`` takes
    #: them from the source's events. docs/protocols.md says when ``auto`` chooses each.
    source: Literal["auto", "timeline", "markers"] = "auto"
    #: The share of catch trials, which are cued like imagery but ask for rest. They need a cue
    #: whose screen is ``task``. Without this key, training also leaves out any catch trials that a
    #: recording has. See docs/hand.md.
    catch: float | None = Field(default=None, ge=0, le=0.8, strict=True)
    #: † In a calibration only, the share of trials that ask for the other hand, as a control. It
    #: needs ``side``. This share and ``catch`` may come to 0.8 together.
    other_hand: float = Field(default=0.0, ge=0, le=0.5, strict=True)
    #: For a cursor, two or three kinds of imagery to tell apart. They take equal shares of the
    #: trials, and each is the phase of its trials' imagery. See docs/cursor.md.
    classes: tuple[Direction, ...] = ()
    #: The pages of instructions that the participant's screen shows first. Each page waits for a
    #: key.
    briefing: tuple[Text, ...] = Field(default=(), max_length=20)
    #: The number of warm-up trials after the briefing, in which nothing is judged and no device
    #: moves. A headless session has none.
    practice: int = Field(default=0, ge=0, le=20, strict=True)
    #: What each page of the briefing shows, in order. The drawn hands act out ``imagine``,
    #: ``rest``, ``trial`` and ``success``, and the others are pictures for walking. A page without
    #: a demonstration has only its text.
    demonstrations: tuple[Demonstration, ...] = ()
    #: How hard the counting task on the screen ``count`` is. ``hard`` is like 781 − 9, ``medium``
    #: is like 84 − 3, and ``easy`` is like 60, 59, 58.
    counting: Literal["hard", "medium", "easy"] = "hard"
    cues: tuple[Cue, ...] = Field(min_length=1, max_length=50)

    @field_validator("classes")
    @classmethod
    def _in_order(cls, classes: tuple[Direction, ...]) -> tuple[Direction, ...]:
        if len(classes) == 1 or len(set(classes)) < len(classes):
            raise ValueError(_("name two or three of left, right and feet, each once"))
        return tuple(name for name in DIRECTIONS if name in classes)


class NBack(Settings):
    """The spatial N-back task on a 3 × 3 grid."""

    #: A stimulus is a target if it is in the same place as the stimulus this many before it.
    n: int = Field(default=3, ge=1, le=9)
    #: The number of blocks.
    blocks: Count = 6
    #: The number of stimuli in each block.
    stimuli: Count = 30
    #: How many of a block's stimuli are targets. There may be at most ``stimuli`` less ``n``.
    targets: int = Field(default=12, ge=0)
    #: † How long each stimulus is shown, in seconds.
    on_seconds: Duration = 0.5
    #: † How long the grid is empty after each stimulus, in seconds.
    off_seconds: Duration = 2.5
    #: † The length of the break between blocks, in seconds.
    break_seconds: Seconds = 20.0
    #: Whether the participant's screen begins with an example and a few stimuli that are not
    #: scored.
    example: bool = False

    @model_validator(mode="after")
    def _targets_fit(self) -> Self:
        if self.targets > self.stimuli - self.n:
            raise InputError(
                _(
                    "{targets} targets do not fit in {stimuli} stimuli at n = {n}.",
                    targets=self.targets,
                    stimuli=self.stimuli,
                    n=self.n,
                ),
                _("Lower targets or raise stimuli"),
            )
        return self


class Span(Settings):
    """A memory span task, in which the participant repeats ever longer sequences."""

    #: ``digits`` is the digit span, and ``corsi`` is the Corsi block task.
    kind: Literal["digits", "corsi"]
    #: The orders in which the sequences are to be recalled. Each is tested in turn.
    directions: tuple[Literal["forward", "backward"], ...] = Field(
        default=("forward",), min_length=1
    )
    #: † The length of the first sequence that is recalled forward.
    forward_start: int = Field(default=3, ge=1, le=9)
    #: † The length of the first sequence that is recalled backward.
    backward_start: int = Field(default=2, ge=1, le=9)
    #: The length of the longest sequence.
    longest: int = Field(default=9, ge=1, le=9)
    #: † The number of sequences of each length.
    tries: int = Field(default=2, ge=1, le=5)
    #: † The time from one digit or block to the next, in seconds.
    item_seconds: Duration = 1.0
    #: Whether the participant's screen begins each direction with a sequence of two that is not
    #: scored.
    example: bool = False


class Condition(Settings):
    """One guided thought. There may be up to 50, and they come in random order."""

    #: The thought's name, which ends the names of its phases, as in ``eyes-closed-family``.
    name: Word
    #: The instruction that the participant reads.
    text: Text


class Rest(Settings):
    """A resting-state recording, with the eyes closed and open."""

    #: † The seconds of pink noise at the start. 0 means none.
    noise_seconds: Seconds = 60.0
    #: The seconds of mind-wandering, once with the eyes closed and once with them open.
    wander_seconds: Duration = 180.0
    #: The seconds for each guided thought, once with the eyes closed and once with them open.
    guided_seconds: Duration = 60.0
    #: † The seconds that the participant has to read each instruction.
    cue_seconds: Duration = 6.0
    #: Whether the parts with closed eyes or those with open eyes come first.
    eyes_first: Literal["closed", "open"] = "closed"
    guided: tuple[Condition, ...] = Field(default=(), max_length=50)


class Pictures(Settings):
    """Pictures from a folder, shown one at a time in the order of their names."""

    #: The folder of PNG or JPEG files. In a protocol file, a relative path starts from that file's
    #: folder.
    folder: str = ""
    #: How long each picture is shown, in seconds.
    seconds: Duration = 10.0
    #: The rest after each picture, in seconds.
    rest_seconds: Seconds = 3.0
    #: The largest number of pictures to show.
    limit: Count = 60
