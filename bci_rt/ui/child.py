"""One of bci-rt's own commands, run by the app in a process that ends when the app does."""

import subprocess
from collections.abc import Sequence
from typing import IO

from bci_rt.core.child import ChildProcess
from bci_rt.core.messages import current_language

CHILD_VARIABLE = "BCI_RT_STARTED_BY_THE_APP"
#: Begins a line that gives the steps done and their total.
PROGRESS = "\x01"
_MOST_LINES = 50_000


class Child(ChildProcess):
    """A thread sets the attributes; a window reads them when it draws."""

    def __init__(
        self, arguments: Sequence[str], *, module: str = "bci_rt", urgent: bool = False
    ) -> None:
        self.lines: list[str] = []
        self.done = self.total = 0
        self.cancelled = False
        environment = {
            CHILD_VARIABLE: "1",
            "BCI_RT_LANGUAGE": current_language(),
            "PYTHONUNBUFFERED": "1",
            "PYTHONIOENCODING": "utf-8",
        }
        super().__init__(
            [module, *arguments],
            self._read_lines,
            background=not urgent,
            environment=environment,
            stderr=subprocess.STDOUT,
        )

    @property
    def text(self) -> str:
        return "\n".join(self.lines).strip("\n")

    def cancel(self) -> None:
        self.cancelled = self.status is None
        self.close_input()

    def output(self) -> str:
        """Wait for its end, and give all that it said."""
        self.wait()
        return self.text

    def _read_lines(self, pipe: IO[bytes]) -> None:
        for raw in pipe:
            line = raw.decode(errors="replace").rstrip()
            if line.startswith(PROGRESS):
                self.done, self.total = map(int, line[1:].split())
            elif len(self.lines) < _MOST_LINES:
                self.lines.append(line)
