"""Saying, in each break of a calibration, whether it has enough trials.

The trials so far are trained on in a process of its own, which the loop never waits for.
"""

import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.priority import lower_priority
from bci_rt.training.sufficiency import ADVICE

#: By then the run's last trial is on the disk.
_SETTLED_S = 1.0
_WORKING = _("Checking whether there are enough trials…")


class Advisor:
    def __init__(self, folder: Path) -> None:
        self._folder = folder.resolve()
        self._since: float | None = None
        self._child: subprocess.Popen[str] | None = None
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
        elif self._child and self._child.poll() is not None:
            self._words = ADVICE.get(self._child.communicate()[0].strip(), "")
            self._child = None
        return self._words

    def close(self) -> None:
        """End the check, so that it does not compete with a run for the processor."""
        if child := self._child:
            child.kill()
            child.communicate()
        self._since, self._child, self._words = None, None, ""

    def _start(self) -> None:
        # Advice is not worth ending a calibration for.
        with suppress(OSError):
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(self._folder)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                text=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            lower_priority(self._child.pid)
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


if __name__ == "__main__":
    print(verdict(Path(sys.argv[1])))
