"""The settings of a simulated participant."""

from typing import Any, Literal

from pydantic import Field

from bci_rt.core.limits import MAX_CHANNELS, MAX_RATE_HZ
from bci_rt.core.messages import _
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
    mains_hz: Literal[50, 60] = 50
    mains_uv: float = Field(3.0, ge=0, le=1000)
    #: Fixes the anatomy, so that a model trained on one session fits the next.
    head: int = Field(0, ge=0)
    #: Fixes the signal.
    seed: int = Field(0, ge=0)


def person_for(protocol: Protocol, /, **fields: Any) -> Person:
    """A person with the cap and the rate of the protocol's study. ``fields`` override them."""
    labels = protocol.channels or (REST_CAP if protocol.rest or protocol.pictures else THETA_CAP)
    needed = (*([protocol.feature.channel] if protocol.feature else []), *protocol.gate.channels)
    suited = {
        "labels": tuple(dict.fromkeys((*labels, *needed))),
        "eog": protocol.attention is not None,
        "rate_hz": 500.0 if protocol.attention or protocol.rest else 256.0,
        "mains_hz": protocol.mains_hz,
        "limb": protocol.limb or "right",
    }
    return validate(Person, {**suited, **fields}, _("The simulated participant"))
