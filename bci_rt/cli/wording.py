"""Messages as the command line says them, with flags for remedies."""

from bci_rt.core import remedies
from bci_rt.core.messages import Rewordings, _, show

_EXAMPLE = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
_FLAGS: Rewordings = {
    remedies.NameChannels: lambda count: _(
        "Name its {count} columns in order, for example: --labels {labels}",
        count=count,
        labels=",".join(_EXAMPLE[:count]),
    ),
    remedies.ChangeSetting: lambda key, value: _("Use --set {key}={value}.", key=key, value=value),
}


def said(message: str) -> str:
    return show(message, rewordings=_FLAGS)
