"""A session as it looks in a terminal: a feedback bar, and a line for whatever needs saying."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bci_rt.cli.output import note
from bci_rt.cli.wording import said
from bci_rt.core.messages import _, tr
from bci_rt.core.terms import term
from bci_rt.devices.reasons import REASONS
from bci_rt.engine.movements import moved_in_words
from bci_rt.protocol.schema import Protocol
from bci_rt.quality.advice import cause_in_words
from bci_rt.quality.verdict import listed
from bci_rt.runtime.outputs.snapshot import Message, Snapshot, Started
from bci_rt.runtime.process.outbox import Outbox
from bci_rt.runtime.source_name import SourceNames

_BAR = 20
_WIDTH = 78
_WARN_AGAIN_S = 20.0
_SHORT_PAUSE_S = 3.0
_SIGNAL = {
    "ok": _("The signal is back."),
    "stale": _("No samples are arriving."),
    "lost": _("The stream is lost. Waiting for it to return."),
    "restarted": _("The stream is lost. Waiting for it to return."),
    "rate": _("The stream's real rate is far from the one it declares, so feedback has stopped."),
}


@contextmanager
def terminal_view(
    protocol: Protocol, *, live: bool, file: Path | None = None
) -> Iterator[Callable[[Message], None]]:
    """Gives a function that takes the loop's messages and never waits for the terminal."""
    view = _View(protocol, live, file)
    outbox = Outbox(view.show)
    try:
        yield outbox.put
    finally:
        outbox.close(wait_s=2)
        view.leave_line()


class _View:
    def __init__(self, protocol: Protocol, live: bool, file: Path | None = None) -> None:
        self._protocol, self._live, self._file = protocol, live, file
        self._redraws = sys.stderr.isatty()
        self._drawn = False
        self._second = -1
        self._paused_before = False
        self._warned: dict[str, float] = {}
        self._said = {"signal": _SIGNAL["ok"]}

    def show(self, message: Message) -> None:
        if isinstance(message, Started):
            size = _(
                "{count} EEG channels at {rate_hz:g} Hz",
                count=len(message.labels),
                rate_hz=message.rate_hz,
            )
            # The session disguises a file's name. Whoever typed the name is shown it as typed.
            source = str(self._file or message.source)
            names = SourceNames(source, {message.source: source} if self._file else {})
            note(_('Reading "{source}": {size}.', source=source, size=size))
            note(*filter(None, (message.practice, *names.hide(message.notes))))
        elif isinstance(message, Snapshot):
            self._say_signal(message)
            self._warn(message)
            self._say("advice", message.advice)
            if message.device_state:
                reason = REASONS.get(message.device_reason, "")
                self._say(
                    "device",
                    _("Device {state}. {reason}", state=term(message.device_state), reason=reason),
                )
            if message.moved and message.moved[1]:
                self._say("moved", moved_in_words(*message.moved))
            if self._live or self._redraws:
                self._draw(message)

    def leave_line(self) -> None:
        if self._drawn:
            self._drawn = False
            note("")

    def _say_signal(self, snapshot: Snapshot) -> None:
        """A stream that comes in bursts pauses all the time. Only its first short pause is told."""
        if snapshot.signal == "stale":
            if self._paused_before and snapshot.data_age_s < _SHORT_PAUSE_S:
                return
            self._paused_before = True
        self._say("signal", _SIGNAL[snapshot.signal])

    def _warn(self, snapshot: Snapshot) -> None:
        """A warning that comes and goes is told again only after a while without it."""
        now = snapshot.time_s
        # Several warnings come as one text, with a line for each.
        for line in said(snapshot.warning).splitlines():
            if now - self._warned.get(line, -math.inf) > _WARN_AGAIN_S:
                self.leave_line()
                note(line)
            self._warned[line] = now

    def _say(self, topic: str, text: str) -> None:
        if text and text != self._said.get(topic):
            self.leave_line()
            note(text)
        self._said[topic] = text

    def _draw(self, snapshot: Snapshot) -> None:
        if not (tick := snapshot.tick):
            return
        minutes, seconds = divmod(int(snapshot.time_s), 60)
        words = [f"{minutes:3}:{seconds:02}", f"{said(term(snapshot.phase)):<9}"]
        if self._protocol.blocks or self._protocol.control:
            filled = round(tick.feedback * _BAR)
            words.append(f"[{'#' * filled}{'-' * (_BAR - filled)}] {tick.feedback:.2f}")
        else:
            values = dict(zip(self._protocol.signals, tick.signals, strict=False))
            values = values or {said(term("value")): tick.value}
            words += [f"{name} {value:.3g}" for name, value in values.items() if value is not None]
        if tick.score is not None:
            words.append(tr("score {score:.2f}", score=tick.score))
        if ratios := [level.ratio for level in snapshot.emg if level.ratio]:
            words.append(f"EMG x{max(ratios):.1f}")
        if tick.status != "ok":
            kind, channels = tick.verdict.kind, listed(tick.verdict.channels, " ")
            words.append(f"{said(cause_in_words(kind) or term(kind))} {channels}".strip())
        line = "  ".join(words)[:_WIDTH]
        if self._redraws:
            print(f"\r{line:<{_WIDTH}}", end="", file=sys.stderr, flush=True)
            self._drawn = True
        elif int(snapshot.time_s) != self._second:
            self._second = int(snapshot.time_s)
            note(line)
