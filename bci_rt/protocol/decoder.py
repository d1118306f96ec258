"""Protocol tables that say which decoders to train."""

from bci_rt.core.settings import Settings
from bci_rt.protocol.fields import Window


class Decoder(Settings):
    """The motor-imagery decoder."""

    window: Window = 1.0


class Attention(Settings):
    """The attention decoder."""
