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
    """The opening rest, which sets the thresholds."""

    seconds: Seconds = 0.0
    #: The least share of its ticks that must be clean.
    min_clean: float = Field(default=0.3, gt=0, le=1)


class Closing(Settings):
    """The rest at the end."""

    seconds: Seconds = 0.0


class Blocks(Settings):
    """Neurofeedback blocks with breaks between them."""

    count: Count = 6
    seconds: Duration = 300.0
    break_seconds: Seconds = 30.0
    #: After a break, wait for the operator or a key.
    wait: bool = False
    #: A transfer block, which has no feedback, follows each so many blocks. 0 means none.
    transfer_every: int = Field(default=0, ge=0, le=MAX_REPEATS, strict=True)
    transfer_seconds: Duration = 60.0
    #: With a participant's screen: how long each scene is demonstrated before the opening rest.
    demonstration_seconds: Seconds = 0.0


class Cue(Settings):
    """One part of a trial. Neighbouring cues with the same phase make one event."""

    phase: Word
    screen: CueScreen
    #: A length, or the [shortest, longest] to draw one from.
    seconds: Duration | tuple[Duration, Duration]
    marker: Word | None = None
    #: A "falling" one marks an end.
    tone: bool | Literal["falling"] = False
    text: Text = Field(default_factory=dict)


class Trials(Settings):
    """Runs of cued trials."""

    runs: Count = 1
    count: Count = 20
    break_seconds: Seconds = 30.0
    wait: bool = False
    #: The paretic hand, which the arrow points to. It has no default: None is "not known".
    side: Literal["left", "right"] | None = None
    #: "markers" takes the cues from the source's events; "auto" does so if it has any that the
    #: model was trained on.
    source: Literal["auto", "timeline", "markers"] = "auto"
    #: The share of trials that ask for rest in place of imagery. None also leaves the catch
    #: trials of a recording out of training.
    catch: float | None = Field(default=None, ge=0, le=0.8, strict=True)
    #: In a calibration, the share of trials that ask for the other hand, as a control.
    other_hand: float = Field(default=0.0, ge=0, le=0.5, strict=True)
    #: Two or three of these take equal shares of the trials, each as the phase of its imagery.
    classes: tuple[Direction, ...] = ()
    #: With a participant's screen: pages that each wait for a key, and then trials to practise.
    briefing: tuple[Text, ...] = Field(default=(), max_length=20)
    practice: int = Field(default=0, ge=0, le=20, strict=True)
    #: What is shown on the briefing's pages, from its first page on.
    demonstrations: tuple[Demonstration, ...] = ()
    #: How hard the sums on the screen "count" are.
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

    n: int = Field(default=3, ge=1, le=9)
    blocks: Count = 6
    stimuli: Count = 30
    targets: int = Field(default=12, ge=0)
    on_seconds: Duration = 0.5
    off_seconds: Duration = 2.5
    break_seconds: Seconds = 20.0
    #: With a screen, begin with an example and a few stimuli that are not scored.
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
    """Digit span or Corsi blocks."""

    kind: Literal["digits", "corsi"]
    directions: tuple[Literal["forward", "backward"], ...] = Field(
        default=("forward",), min_length=1
    )
    forward_start: int = Field(default=3, ge=1, le=9)
    backward_start: int = Field(default=2, ge=1, le=9)
    longest: int = Field(default=9, ge=1, le=9)
    tries: int = Field(default=2, ge=1, le=5)
    item_seconds: Duration = 1.0
    #: With a screen, begin each direction with a sequence of two that is not scored.
    example: bool = False


class Condition(Settings):
    """One guided thought of the resting-state protocol."""

    name: Word
    text: Text


class Rest(Settings):
    """Resting state with eyes closed and open."""

    noise_seconds: Seconds = 60.0
    wander_seconds: Duration = 180.0
    guided_seconds: Duration = 60.0
    cue_seconds: Duration = 6.0
    eyes_first: Literal["closed", "open"] = "closed"
    guided: tuple[Condition, ...] = Field(default=(), max_length=50)


class Pictures(Settings):
    """Images from a folder, in name order."""

    folder: str = ""
    seconds: Duration = 10.0
    rest_seconds: Seconds = 3.0
    limit: Count = 60
