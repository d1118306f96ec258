"""The part of a blinded session that no screen, outlet, log or report may show."""

from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class Concealed:
    """What drives the feedback. With neither field, the protocol's own feature does.

    A tick's ``value`` is the protocol's own feature in every arm, so that arms can be compared.
    """

    band: tuple[float, float] | None = None
    #: Another session's feedback, repeated if too short: one number per clean feedback tick or,
    #: with a device, per trusted trial of imagery: the seconds from its start to the movement, or 0
    #: for none.
    yoked: tuple[float, ...] | None = None
    #: The points, the best block and the longest run of earlier sessions, which hint at the arm.
    record: tuple[float, float, float] | None = None
