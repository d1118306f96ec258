"""Saying, in each break of a calibration, whether it has enough trials.

The trials so far are trained on in a process of its own, which the loop never waits for.
"""

from contextlib import suppress
from functools import partial
from pathlib import Path

from bci_rt.core.child import ChildCall
from bci_rt.core.errors import Fault, InputError
from bci_rt.core.messages import _
from bci_rt.training.sufficiency import ADVICE

#: By then the run's last trial is on the disk.
_SETTLED_S = 1.0
_WORKING = _("Checking whether there are enough trials…")


class Advisor:
    """Follows the calibration that is being recorded in ``folder``."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.resolve()
        self._since: float | None = None
        self._child: ChildCall | None = None
        self._words = ""

    def words(self, phase: str, now: float) -> str:
        """What to tell the operator at ``now``, in seconds of signal; "" outside a break."""
        if phase not in ("break", "paused"):
            self.close()
        elif self._since is None:
            self._since = now if phase == "break" else None
        elif now - self._since >= _SETTLED_S:
            self._since = float("inf")
            self._start()
        elif self._child and self._child.status is not None:
            self._words = ""
            with suppress(Fault):
                self._words = ADVICE.get(self._child.result(), "")
            self._child = None
        return self._words

    def close(self) -> None:
        """End the check, so that it does not compete with a run for the processor."""
        if self._child:
            self._child.kill()
            self._child.wait()
        self._since, self._child, self._words = None, None, ""

    def _start(self) -> None:
        # Advice is not worth ending a calibration for.
        with suppress(OSError):
            self._child = ChildCall(partial(verdict, self._folder))
            self._words = _WORKING


def verdict(folder: Path) -> str:
    """A key of `ADVICE` for the trials that a session holds so far."""
    from bci_rt.storage.session import open_session
    from bci_rt.training.train import train

    session = open_session(folder)
    try:
        return train(session.meta.protocol, [session.recording()]).sufficiency or ""
    except InputError:
        return "more"
