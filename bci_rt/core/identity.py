"""Whose a recording or a model is, which limb it is of, and whether it was simulated."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined, later

Limb = Literal["left", "right", "legs"]
MadeBy = Literal["amplifier", "recording", "simulator"]

#: How the LSL source id of every simulated signal begins. It stays with the signal in XDF files.
SIMULATOR_ID = "bci-rt-simulate-"
_LIMBS = {"left": later("left hand"), "right": later("right hand"), "legs": later("legs")}


@dataclass(frozen=True)
class Identity:
    """None stands for what is not known, as in a public recording or a version 1 model."""

    participant: str | None = None
    limb: Limb | None = None
    simulated: bool | None = None
    #: The permanent id of the participant, whose code can change.
    person: str | None = None

    def may_be(self, other: "Identity") -> bool:
        """False only for two people who are known to differ. Ids outweigh codes."""
        if self.person and other.person:
            return self.person == other.person
        return same_person(self.participant, other.participant)

    def in_words(self) -> str:
        """Such as "P01, left hand". What is not known is said to be so."""
        return joined(
            (
                self.participant or _("participant unknown"),
                limb_name(self.limb) if self.limb else _("limb unknown"),
                _("simulated, for practice only") if self.simulated else "",
            ),
            ", ",
        )


def limb_name(limb: Limb) -> str:
    return _(_LIMBS[limb])


def same_person(one: str | None, other: str | None) -> bool:
    """False only for two codes that differ by more than their case."""
    return not (one and other) or one.casefold() == other.casefold()


def same_limb(one: Limb | None, other: Limb | None, *, hand: bool = False) -> bool:
    """False only for limbs known to differ. ``hand`` says that one of them is some hand."""
    return (one is None or other is None or one == other) and not (hand and "legs" in (one, other))


def common_identity(named: Sequence[tuple[str, Identity]], *, hand: bool) -> Identity:
    """What several things agree on. Two that are known to differ are refused."""
    for i, (name, one) in enumerate(named):
        for other_name, other in named[:i]:
            if not (one.may_be(other) and same_limb(one.limb, other.limb, hand=hand)):
                raise InputError(
                    _(
                        "{one} ({one_is}) does not go with {other} ({other_is}).",
                        one=name,
                        one_is=one.in_words(),
                        other=other_name,
                        other_is=other.in_words(),
                    ),
                    _("Train on recordings of one person and one limb, with that limb's protocol."),
                )
    identities = [identity for _name, identity in named]
    return Identity(
        next(filter(None, (identity.participant for identity in identities)), None),
        next((identity.limb for identity in identities if identity.limb), None),
        any(identity.simulated for identity in identities),
        next(filter(None, (identity.person for identity in identities)), None),
    )
