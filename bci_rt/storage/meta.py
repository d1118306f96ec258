"""The files of a session folder, and what session.json holds."""

import hashlib
import json
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from bci_rt.core.errors import InputError
from bci_rt.core.identity import Identity
from bci_rt.core.limits import MAX_RATE_HZ, MAX_SESSION_S
from bci_rt.core.messages import _, joined, restored, to_data
from bci_rt.core.plugins import Package
from bci_rt.core.remedies import ChooseSession
from bci_rt.core.settings import Said, validate
from bci_rt.core.terms import quoted
from bci_rt.core.versioned import read_versioned
from bci_rt.core.writing import write_atomically, write_though_open
from bci_rt.engine.setup import FORMAT_VERSION, Handover, Setup
from bci_rt.storage.migrate import version1
from bci_rt.storage.practice import Practice, practice_notice

META = "session.json"
RECORDING = "recording.xdf"
TICKS = "ticks.csv"
EVENTS = "events.tsv"
REPORT = "report.html"
MODEL = "model.npz"
ADAPTED = "adapted-model.npz"
SEALED = "sealed.txt"
SEALED_HANDOVER = "sealed-handover.txt"
#: Stands for session.json where another program kept that from being written at the close.
CLOSING = "session.closed.json"
_Count = Annotated[int, Field(ge=0, le=MAX_SESSION_S * MAX_RATE_HZ)]
_MAX_BYTES = 20_000_000
LEAST_ARMED_SHARE = 0.5
#: The keys whose text is kept as messages too, so that it can be translated later.
_WORDED = ("notes", "message", "model")


class SessionMeta(Setup):
    """The engine's setup, and the facts about one run of it."""

    started: datetime
    #: The stream's name. For a file, a name made from its hash, since its own may be the patient's.
    source: str
    #: The source's EEG channels.
    channels: tuple[str, ...]
    #: The channels in `plan`, by name, for people to read.
    signal: dict[str, Any] = Field(default_factory=dict)
    #: The NumPy type of the samples in recording.xdf.
    sample_type: str
    versions: dict[str, str]
    #: `bci_rt.engine.revision.REVISION` when it ran. Format versions 1 and 2 have none.
    engine_revision: int | None = None
    #: The package that each plug-in measure came from.
    plugins: dict[str, Package] = Field(default_factory=dict)
    tags: dict[str, str] = Field(default_factory=dict)
    blinded: bool = False
    #: Why it is no treatment; empty for a real session.
    practice: tuple[Practice, ...] = ()
    #: The model's summary, and "sha256" of the copy beside this file.
    model: dict[str, Any] | None = None
    #: The driver's settings, and "port_name".
    driver: dict[str, Any] | None = None
    #: The further streams in recording.xdf, by the names that they were asked for.
    recorded: tuple[str, ...] = ()
    #: With a trigger box, the code of each phase, cue and decision.
    triggers: dict[str, int] = Field(default_factory=dict)
    notes: tuple[Said, ...] = ()
    #: None while it runs and after a kill; then one of `Ended.how`, or "repaired".
    ended: str | None = None
    message: Said = ""
    samples: int | None = None
    #: The hashes of the recording and of both tables, by file name, from the close or a repair.
    #: `write_meta` adds that of session.json itself.
    sha256: dict[str, str] = Field(default_factory=dict)
    #: The holes that a repair found: the sample where each starts, and how many it took.
    lost: tuple[tuple[_Count, _Count], ...] = ()
    #: With a device, the share of the trials' time in which it was armed.
    armed_share: float | None = None
    #: How often the emergency stop was pressed. Format versions 1 and 2 have only the events.
    emergency_stops: int = 0
    #: Once it is closed, if it came as far as feedback. A blinded session seals it instead.
    handover: Handover | None = None
    timing: dict[str, float | None] = Field(default_factory=dict)
    delays: dict[str, float | None] = Field(default_factory=dict)

    @property
    def practice_notice(self) -> str:
        return practice_notice(self.practice, (self.driver or {}).get("port_name"))

    @property
    def went_unarmed(self) -> bool:
        """Whether its device could not move for most of the trials."""
        return self.armed_share is not None and self.armed_share < LEAST_ARMED_SHARE

    @property
    def identity(self) -> Identity:
        limb = None if version1.limb_was_default(self) else self.protocol.limb
        code, person = self.tags.get("participant"), self.tags.get("person_id")
        return Identity(code, limb, "simulator" in self.practice, person)


def write_meta(folder: Path, meta: SessionMeta) -> bool:
    """False if another program has session.json open, so that `CLOSING` stands for it."""
    data = {"format_version": meta.format_version, **meta.model_dump(mode="json")}
    if messages := to_data([getattr(meta, key) for key in _WORDED]):
        data["messages"] = messages
    if meta.sha256:
        data["sha256"][META] = _own_hash(data)
    text = json.dumps(data, indent=2) + "\n"
    if write_though_open(folder / META, text):
        (folder / CLOSING).unlink(missing_ok=True)
        return True
    write_atomically(folder / CLOSING, text)
    return False


def meta_sha256(folder: Path) -> str:
    """The hash that the session.json of ``folder`` holds of itself, unless it has changed."""
    return _own_hash(_read_data(folder)[1])


def _own_hash(data: dict[str, Any]) -> str:
    """Of the content, whatever its layout, and without the place where this hash is kept."""
    others = {name: digest for name, digest in data["sha256"].items() if name != META}
    text = json.dumps(data | {"sha256": others}, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _read_data(folder: Path) -> tuple[Path, dict[str, Any]]:
    path = folder / (CLOSING if (folder / CLOSING).is_file() else META)
    if not path.is_file():
        raise InputError(
            _('"{folder}" is not a session: it has no {meta}.', folder=folder, meta=META),
            ChooseSession(),
        )
    damaged = joined(
        [
            _('"{path}" is damaged.', path=path),
            _("Restore it from a backup; {recording} also opens on its own.", recording=RECORDING),
        ]
    )
    return path, read_versioned(path, FORMAT_VERSION, damaged, _MAX_BYTES)


def read_meta(folder: Path) -> SessionMeta:
    """The session.json of ``folder``, in any version. Raises `InputError` if it is unusable."""
    path, data = _read_data(folder)
    messages = data.pop("messages", {})
    data |= restored({key: data[key] for key in _WORDED if key in data}, messages)
    meta = validate(SessionMeta, data, quoted(path))
    port = (meta.driver or {}).get("port_name")
    return meta.model_copy(update=version1.unstated(meta, folder / RECORDING, meta.source, port))
