"""Why a session is practice, and so no treatment."""

from collections.abc import Sequence
from typing import Literal

from bci_rt.core.identity import Identity, MadeBy
from bci_rt.core.messages import _, joined, later
from bci_rt.devices.ports import VIRTUAL

Practice = Literal["simulator", "recording", "model", "virtual-device"]

_WHY: dict[Practice, str] = {
    "simulator": later("the signal is simulated"),
    "recording": later("the signal is a recording"),
    "model": later("the model was trained on the simulator"),
    "virtual-device": later("the device is virtual"),
}


def why_practice(
    made_by: MadeBy | None, model: Identity | None, port: str | None, *, screen: bool
) -> tuple[Practice, ...]:
    """With no ``screen``, running on a recording is an analysis of it, and no practice."""
    signs: dict[Practice, bool] = {
        "simulator": made_by == "simulator",
        "recording": made_by == "recording" and screen,
        "model": bool(model and model.simulated) and made_by != "simulator",
        "virtual-device": port == VIRTUAL,
    }
    return tuple(reason for reason, shown in signs.items() if shown)


def practice_notice(reasons: Sequence[Practice], port: str | None = None) -> str:
    """The sentence that marks a practice session wherever it is shown; "" for a real one."""
    why = joined((_(_WHY[reason]) for reason in reasons), "; ")
    notice = _("Practice, not treatment: {why}.", why=why)
    if port and port != VIRTUAL:
        warning = _("It drives the real port {port}: nobody may wear the device.", port=port)
        notice = joined((notice, warning), " ")
    return notice if reasons else ""
