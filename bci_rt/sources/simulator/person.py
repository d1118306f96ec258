"""The settings of a simulated participant."""

import math
from collections.abc import Sequence
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from bci_rt.core.limits import MAX_CHANNELS, MAX_RATE_HZ
from bci_rt.core.messages import _
from bci_rt.core.montage import place
from bci_rt.core.settings import Settings, validate
from bci_rt.protocol.fields import Labels
from bci_rt.protocol.schema import Protocol

THETA_CAP = (
    *("F7", "F3", "Fz", "F4", "F8", "FCz", "C3", "Cz", "C4", "CPz"),
    *("P3", "Pz", "P4", "PO7", "POz", "PO8"),
)
REST_CAP = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "FT9", "FC5", "FC1", "FC2", "FC6", "FT10"),
    *("T7", "C3", "Cz", "C4", "T8", "TP9", "CP5", "CP1", "CP2", "CP6", "TP10"),
    *("P7", "P3", "Pz", "P4", "P8", "O1", "Oz", "O2"),
)
#: Above and below one eye, and beside each.
EOG_LABELS = ("VEOGU", "VEOGL", "HEOGL", "HEOGR")


class Person(Settings):
    """Who is simulated, and with what cap."""

    labels: Labels = Field(THETA_CAP, min_length=1, max_length=MAX_CHANNELS - len(EOG_LABELS))
    #: Add the four `EOG_LABELS` after the EEG.
    eog: bool = False
    rate_hz: float = Field(256.0, ge=100, le=MAX_RATE_HZ)
    #: How clearly imagery shows. At 0 the signal holds nothing about the cues.
    skill: float = Field(0.8, ge=0, le=1)
    #: How clearly gamma shows the task; None takes ``skill``.
    attention: float | None = Field(None, ge=0, le=1)
    #: What is imagined: the right hand, the left hand or the legs.
    limb: Literal["right", "left", "legs"] = "right"
    #: How fast theta follows a reward that depends on it: 1 takes a minute, 0.03 a session.
    learning: float = Field(1.0, ge=0, le=10)
    #: Theta's amplitude at the start, as a multiple of the untrained one.
    theta_gain: float = Field(1.0, ge=0.4, le=2.5)
    blinks_per_minute: float = Field(4.0, ge=0, le=60)
    clenches_per_minute: float = Field(0.4, ge=0, le=30)
    #: What the person also does whenever they imagine: tense a muscle, or glance aside.
    habit: Literal["none", "jaw", "forehead", "gaze"] = "none"
    mains_hz: Literal[50, 60] = 50
    mains_uv: float = Field(3.0, ge=0, le=1000)
    #: What goes wrong with ``fault_channels``, again and again. "each" takes them all in turn.
    fault: Literal[
        "none", "off", "hum", "noise", "pops", "drift", "bridged", "flat", "cap-off", "each"
    ] = "none"
    fault_channels: Labels = ()
    #: How long the signal is sound before each fault, and how long that lasts.
    fault_after: float = Field(32.0, ge=0, le=86_400)
    fault_seconds: float = Field(12.0, ge=4, le=86_400)
    #: Fixes the anatomy, so that a model trained on one session fits the next.
    head: int = Field(0, ge=0)
    #: Fixes the signal.
    seed: int = Field(0, ge=0)

    @model_validator(mode="after")
    def _faults_are_on_the_cap(self) -> Self:
        if absent := [label for label in self.fault_channels if label not in self.labels]:
            raise ValueError(_("the cap has no {names}", names=", ".join(absent)))
        return self

    def nearest_to(self, rows: Sequence[int]) -> int:
        """The row of the other electrode that is nearest to the first of ``rows``."""
        at = [place(label) or (0.0, 0.0, 0.0) for label in self.labels]
        return min(range(len(at)), key=lambda i: (i in rows, math.dist(at[i], at[rows[0]])))


def person_for(protocol: Protocol, /, **fields: Any) -> Person:
    """A person with the cap and the rate of the protocol's study. ``fields`` override them."""
    labels = protocol.channels or (REST_CAP if protocol.rest or protocol.pictures else THETA_CAP)
    trained = (label for signal in protocol.all_signals.values() for label in signal.electrodes)
    needed = (*trained, *protocol.gate.channels)
    suited = {
        "labels": tuple(dict.fromkeys((*labels, *needed))),
        "eog": protocol.attention is not None,
        "rate_hz": 500.0 if protocol.attention or protocol.rest else 256.0,
        "mains_hz": protocol.mains_hz,
        "limb": protocol.limb or "right",
    }
    person = validate(Person, {**suited, **fields}, _("The simulated participant"))
    felt = [label for label in (*needed[:1], "C3") if label in person.labels]
    return person.model_copy(update={"fault_channels": person.fault_channels or tuple(felt[:1])})
