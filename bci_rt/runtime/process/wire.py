"""Messages between the loop's process and its parent: a line of JSON, then any samples."""

import json
import math
from dataclasses import asdict
from typing import IO, Any

import numpy as np

from bci_rt.core.messages import from_data, to_data
from bci_rt.engine.activities.activity import Goal
from bci_rt.engine.activities.tally import Standing
from bci_rt.engine.emg import EmgLevel
from bci_rt.engine.messages import Tick
from bci_rt.protocol.screen import Screen
from bci_rt.quality.verdict import Verdict
from bci_rt.runtime.outputs.snapshot import Ended, Message, Result, Snapshot, Started


def line(value: Any) -> bytes:
    """``value`` as one line of JSON."""
    return json.dumps(value).encode() + b"\n"


def encode(message: Message) -> bytes:
    """The bytes that `read_message` turns back into ``message``."""
    if isinstance(message, Result):
        return line([message.tick, message.ready_at])
    fields = {"kind": type(message).__name__, **vars(message)}
    fields["messages"] = to_data([*fields.values(), *fields.get("notes", ())])
    if not isinstance(message, Snapshot):
        return line(fields)
    fields |= {"screen": asdict(message.screen), "eeg_uv": message.eeg_uv.shape}
    return line(fields) + message.eeg_uv.tobytes()


def read_message(pipe: IO[bytes]) -> Message | None:
    """The next message, or None once the other side has gone."""
    text = pipe.readline()
    if not text.endswith(b"\n"):
        return None
    fields = json.loads(text)
    if isinstance(fields, list):
        return Result(_tick(fields[0]), fields[1])
    kind, data = fields.pop("kind"), fields.pop("messages")
    fields |= {key: from_data(value, data) for key, value in fields.items() if type(value) is str}
    if kind == "Started":
        notes = tuple(from_data(note, data) for note in fields["notes"])
        return Started(**fields | {"labels": tuple(fields["labels"]), "notes": notes})
    if kind == "Ended":
        return Ended(**fields)
    shape = fields["eeg_uv"]
    size = math.prod(shape) * np.dtype(np.float32).itemsize
    if len(data := pipe.read(size)) < size:
        return None
    eeg_uv = np.frombuffer(data, np.float32).reshape(shape).copy()
    tick = _tick(fields["tick"]) if fields["tick"] else None
    fields["goals"] = tuple(Goal(*goal) for goal in fields["goals"])
    fields["emg"] = tuple(EmgLevel(*level) for level in fields["emg"])
    if fields["standing"]:
        standing = Standing(*fields["standing"])
        fields["standing"] = standing._replace(blocks=tuple(standing.blocks))
    fields["moved"] = fields["moved"] and tuple(fields["moved"])
    return Snapshot(
        **fields | {"eeg_uv": eeg_uv, "tick": tick, "screen": Screen(**fields["screen"])}
    )


def _tick(values: list[Any]) -> Tick:
    tick = Tick(*values)
    status, cause, channels = tick.verdict
    verdict = Verdict(status, cause, tuple(channels))
    return tick._replace(verdict=verdict, signals=tuple(tick.signals))
