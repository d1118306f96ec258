"""What a session's plug-ins answered at the time, given again to an engine that replays it."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence

from bci_rt.core.arrays import FloatArray
from bci_rt.core.messages import _
from bci_rt.core.plugins import installed
from bci_rt.decoding.plugin import GROUP as DECODERS
from bci_rt.decoding.plugin import OwnClassifier
from bci_rt.runtime.plugins.host import GROUP as MEASURES
from bci_rt.runtime.plugins.host import PluginHost
from bci_rt.storage.journal import PluginValues
from bci_rt.storage.session import Session

#: A measure may magnify the rounding by which two computers differ.
_TOLERANCE = 1e-5


def missing_plugins(session: Session) -> list[str]:
    """A sentence for each of the session's plug-ins that is not installed here."""
    decoders = _own_classifiers(session)
    missing = {}
    for key, package in session.meta.plugins.items():
        group, name = (DECODERS, decoders[key].name) if key in decoders else (MEASURES, key)
        if installed(group, name) is None:
            missing[group, name] = _(
                'The plug-in "{name}" of {package} {version} is not installed, so its recorded '
                "values cannot be checked.",
                name=name,
                package=package.name,
                version=package.version,
            )
    return list(missing.values())


def _own_classifiers(session: Session) -> dict[str, OwnClassifier]:
    model = session.model() if session.meta.plugins else None
    return model.own_classifiers if model else {}


class RecordedPlugins:
    """With a ``host``, each recorded value is also computed again."""

    def __init__(self, session: Session, host: PluginHost | None = None) -> None:
        self._meta, self._host = session.meta, host
        self._decoders = _own_classifiers(session) if host else {}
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
        own = self._decoders.get(name)
        allowed = own.tolerance if own else 1e-9
        if now is None or not math.isclose(now, then, rel_tol=_TOLERANCE, abs_tol=allowed):
            plugin = name if own else self._meta.protocol.signals[name].plugin or ""
            self.differences[name] = _(
                'The plug-in "{name}" gave {then:g} in version {old}, and gives {now:g} in version '
                "{new}.",
                name=own.name if own else plugin,
                then=then,
                now=math.nan if now is None else now,
                old=self._meta.plugins[plugin].version,
                new=host.packages[plugin].version,
            )
