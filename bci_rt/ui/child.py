"""One of bci-rt's own commands, run by the app in a process that ends when the app does."""

import os
import subprocess
import sys
import threading
from collections.abc import Sequence

from bci_rt.core.messages import current_language
from bci_rt.core.priority import lower_priority

CHILD_VARIABLE = "BCI_RT_STARTED_BY_THE_APP"
#: Begins a line that gives the steps done and their total.
PROGRESS = "\x01"
_MOST_LINES = 50_000


class Child:
    """A thread sets the attributes; a window reads them when it draws."""

    def __init__(
        self, arguments: Sequence[str], *, module: str = "bci_rt", urgent: bool = False
    ) -> None:
        self.lines: list[str] = []
        self.done = self.total = 0
        self.cancelled = False
        #: The exit status, once it has ended.
        self.status: int | None = None
        told = {CHILD_VARIABLE: "1", "BCI_RT_LANGUAGE": current_language(), "PYTHONUNBUFFERED": "1"}
        self._process = subprocess.Popen(
            # -P keeps the current folder, with a user's own scripts, off the import path.
            [sys.executable, "-P", "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | told | {"PYTHONIOENCODING": "utf-8"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        if not urgent:
            lower_priority(self._process.pid)
        self._reader = threading.Thread(target=self._read, name="bci-rt-child", daemon=True)
        self._reader.start()

    @property
    def text(self) -> str:
        return "\n".join(self.lines).strip("\n")

    def cancel(self) -> None:
        assert self._process.stdin
        self.cancelled = self.status is None
        self._process.stdin.close()

    def wait(self) -> str:
        self._reader.join()
        return self.text

    def _read(self) -> None:
        assert self._process.stdout and self._process.stdin
        with self._process.stdout as pipe:
            for raw in pipe:
                line = raw.decode(errors="replace").rstrip()
                if line.startswith(PROGRESS):
                    self.done, self.total = map(int, line[1:].split())
                elif len(self.lines) < _MOST_LINES:
                    self.lines.append(line)
        status = self._process.wait()
        self._process.stdin.close()
        self.status = status
