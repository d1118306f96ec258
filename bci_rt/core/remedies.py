"""Remedies that each face carries out in its own way: a flag, a button or an argument.

The command line rewords them in `bci_rt.cli.wording`, and the app in `bci_rt.ui.wording`.
"""

from typing import Self

from bci_rt.core.messages import Remedy, _


class NameChannels(Remedy):
    def __new__(cls, count: int) -> Self:
        return cls.saying(_("Name its first {count} columns in order.", count=count))


class ChangeSetting(Remedy):
    """``key`` is one of the protocol's dotted keys, and ``value`` is as TOML writes it."""

    def __new__(cls, key: str, value: str) -> Self:
        return cls.saying(_("Set {key} to {value}.", key=key, value=value))
