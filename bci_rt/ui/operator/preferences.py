"""What the app remembers between launches, and where it keeps sessions."""

import json
import os
from pathlib import Path
from typing import Any, Literal

import platformdirs
from pydantic import BaseModel, Field, PrivateAttr
from PyQt6.QtCore import QLocale

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined, reason_of
from bci_rt.core.operator import HOME_VARIABLE, settings_folder
from bci_rt.core.recording import SourceOptions
from bci_rt.core.settings import validate
from bci_rt.core.text.files import read_text
from bci_rt.core.writing import write_atomically
from bci_rt.protocol.fields import Language
from bci_rt.storage.migrate.preferences import upgraded

FORMAT_VERSION = 2
_FILE = "app.json"
_PATIENCE_S = 5.0
_DAMAGE = (ValueError, TypeError, KeyError, RecursionError)
#: The settings whose entries are independent, so that two copies of the app can each add some.
_COLLECTIONS = ("studies", "settings", "amplifiers", "ports", "operators")
_AT_60_HZ = "BR BZ CA CO CR CU DO EC GT HN HT KR MX NI PA PE PH PR SA SV TW US VE"


def _usual_data_folder() -> Path:
    return Path(os.environ.get(HOME_VARIABLE) or platformdirs.user_documents_path() / "bci-rt")


def _usual_mains_hz() -> Literal[50, 60]:
    return 60 if QLocale.system().name()[-2:] in _AT_60_HZ.split() else 50


class BoardChoice(BaseModel):
    """What ``bci-rt bridge`` is given."""

    board: str
    port: str = ""
    settings: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()


class Preferences(BaseModel):
    format_version: int = FORMAT_VERSION
    #: None follows the system.
    language: Language | None = None
    participant_language: Language | None = None
    #: Counted from 1; 0 is a window, and None is the last monitor if there are several.
    monitor: int | None = None
    photodiode: bool = False
    data_folder: Path = Field(default_factory=_usual_data_folder)
    #: Studies that lie outside the data folder.
    studies: list[Path] = Field(default_factory=list)
    protocol: str = "theta"
    #: Changed keys by protocol, which earlier releases remembered. Set-up names them, and no page
    #: adds to them, since one patient's dose must not become the next one's.
    settings: dict[str, dict[str, Any]] = Field(default_factory=dict)
    #: The last amplifier, and each one's channel names and unit, by `Source.key`.
    source: str = ""
    amplifiers: dict[str, SourceOptions] = Field(default_factory=dict)
    board: BoardChoice | None = None
    #: The room's. At first it is guessed from the system's region.
    mains_hz: Literal[50, 60] = Field(default_factory=_usual_mains_hz)
    #: The last port, by driver.
    ports: dict[str, str] = Field(default_factory=dict)
    #: The name of the result and marker streams, as ``--publish`` gives it. No page changes it.
    publish: str | None = Field(default=None, min_length=1)
    #: For the printed summaries.
    clinic: str = ""
    #: The names that operators have given, the latest first.
    operators: list[str] = Field(default_factory=list)
    #: Where the last backup went.
    backups: Path | None = None

    _path: Path | None = PrivateAttr(None)
    #: The values as this copy of the app last read or wrote them.
    _saved: dict[str, Any] = PrivateAttr(default_factory=dict)

    @property
    def sessions_folder(self) -> Path:
        return self.data_folder / "sessions"

    @property
    def studies_folder(self) -> Path:
        return self.data_folder / "studies"

    @property
    def protocols_folder(self) -> Path:
        return self.data_folder / "protocols"

    def save(self) -> None:
        """Write what this copy of the app has changed, and keep what another copy has saved."""
        from filelock import FileLock

        if not self._path:
            return
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self._path.with_suffix(".lock"), _PATIENCE_S):
            ours = self.model_dump(mode="json")
            try:
                stored = upgraded(json.loads(read_text(self._path)))
            except (InputError, *_DAMAGE):
                # The file is absent or damaged, so there is nothing to keep.
                stored = ours
            merged = _merged(self._saved, ours, stored)
            write_atomically(self._path, json.dumps(merged, indent=2, ensure_ascii=False) + "\n")
            self._saved = ours


def _merged(before: Any, ours: Any, theirs: Any) -> Any:
    """``theirs``, with the changes that lead from ``before`` to ``ours``."""
    if ours == before:
        return theirs
    if all(isinstance(one, dict) for one in (before, ours, theirs)):
        kept = {key: value for key, value in theirs.items() if key in ours or key not in before}
        for key, value in ours.items():
            if key not in before or value != before[key]:
                one_by_one = key in _COLLECTIONS and key in before
                kept[key] = _merged(before[key], value, theirs.get(key)) if one_by_one else value
        return kept
    if all(isinstance(one, list) for one in (before, ours, theirs)):
        return [*ours, *(item for item in theirs if item not in ours and item not in before)]
    return ours


def load_preferences() -> tuple[Preferences, str]:
    """The saved preferences. If they are damaged: the defaults, and what to tell the operator."""
    path = settings_folder() / _FILE
    preferences, damage = Preferences(), ""
    if path.exists():
        text = read_text(path)
        try:
            data = json.loads(text)
            newer = data["format_version"] > FORMAT_VERSION
            preferences = preferences if newer else validate(Preferences, upgraded(data), _FILE)
        except _DAMAGE as error:
            newer, kept = False, path.replace(path.with_suffix(".damaged"))
            aside = _('The app\'s settings were damaged, and are set aside as "{kept}".', kept=kept)
            damage = joined([aside, reason_of(error)])
        if newer:
            raise InputError(
                _('"{path}" has a newer format.', path=path), _("To read it, update bci-rt.")
            )
    preferences._path, preferences._saved = path, preferences.model_dump(mode="json")
    return preferences, damage
