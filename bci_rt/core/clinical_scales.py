"""The clinical measures that bci-rt knows, and the visits at which they are taken."""

from dataclasses import dataclass
from typing import Literal

from bci_rt.core.messages import _, later

VISITS = ("pre", "mid", "post")


@dataclass(frozen=True)
class Measure:
    """Something entered at a visit. Every measure runs from 0 to ``maximum``."""

    title: str
    maximum: float
    unit: str
    kind: Literal["score", "strength", "mep"]
    #: The clinically important gain in chronic stroke.
    important_gain: float | None = None


MEASURES = {
    "fma": Measure(_("Fugl-Meyer, upper extremity"), 66, _("points"), "score", 5.25),
    "arat": Measure("ARAT", 57, _("points"), "score", 5.7),
    "icf": Measure(_("ICF"), 4, _("points"), "score"),
    "grip": Measure(_("Grip strength"), 100, "kgf", "strength"),
    "pinch": Measure(_("Pinch strength"), 30, "kgf", "strength"),
    **{
        f"mep_{name}_{side}": Measure(
            _("MEP {name}, {hemisphere}", name=_(name), hemisphere=hemisphere), maximum, unit, "mep"
        )
        for side, hemisphere in (
            ("aff", _("affected hemisphere")),
            ("un", _("unaffected hemisphere")),
        )
        for name, maximum, unit in (
            (later("amplitude"), 30_000, "µV"),
            (later("latency"), 100, "ms"),
            (later("area"), 500_000, "µV·ms"),
        )
    },
}
