"""What a session's plug-ins answered at the time, given again to an engine that replays it."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence

from bci_rt.core.arrays import FloatArray
from bci_rt.core.messages import _
from bci_rt.runtime.plugins.host import PluginHost, installed
from bci_rt.storage.journal import PluginValues
from bci_rt.storage.meta import SessionMeta
from bci_rt.storage.session import Session

#: A measure may magnify the rounding by which two computers differ.
_TOLERANCE = 1e-5


def missing_plugins(meta: SessionMeta) -> list[str]:
    """A sentence for each of the session's plug-ins that is not installed here."""
    return [
        _(
            'The measure "{name}" of {package} {version} is not installed, so its recorded values '
            "cannot be checked.",
            name=name,
            package=package.name,
            version=package.version,
        )
        for name, package in meta.plugins.items()
        if installed(name) is None
    ]


class RecordedPlugins:
    """With a ``host``, each recorded value is also computed again."""

    def __init__(self, session: Session, host: PluginHost | None = None) -> None:
        self._meta, self._host = session.meta, host
        self._answers: dict[str, deque[list[float | None]]] = defaultdict(deque)
        for entry in session.journal() if session.meta.plugins else ():
            if isinstance(entry, PluginValues):
                self._answers[entry.signal].append(entry.values)
        #: The first for each signal.
        self.differences: dict[str, str] = {}

    def __call__(self, name: str, windows: Sequence[FloatArray]) -> list[float | None]:
        answers = self._answers[name]
        values = answers.popleft() if answers else []
        values = [*values, *[None] * len(windows)][: len(windows)]
        for window, then in zip(windows, values, strict=True):
            if self._host and then is not None and name not in self.differences:
                self._check(self._host, name, then, self._host(name, [window])[0])
        return values

    def _check(self, host: PluginHost, name: str, then: float, now: float | None) -> None:
        if now is None or not math.isclose(now, then, rel_tol=_TOLERANCE, abs_tol=1e-9):
            plugin = self._meta.protocol.signals[name].plugin or ""
            self.differences[name] = _(
                'The measure "{name}" gave {then:g} in version {old}, and gives {now:g} in version '
                "{new}.",
                name=plugin,
                then=then,
                now=math.nan if now is None else now,
                old=self._meta.plugins[plugin].version,
                new=host.packages[plugin].version,
            )
