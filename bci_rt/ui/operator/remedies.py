"""Messages from the rest of bci-rt, for someone who has buttons and no command line."""

from bci_rt.core.messages import show
from bci_rt.ui.wording import BUTTONS


def in_app_words(message: str) -> str:
    """``message`` in the operator's language, with remedies that can be done in the app."""
    return show(message, rewordings=BUTTONS).strip()
