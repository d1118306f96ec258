"""The model files of a study or a data folder, and what each says of its owner."""

import hashlib
import json
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

MODELS = "models"


@dataclass(frozen=True)
class ModelFile:
    """One model. Nothing is read until it is asked for, and its arrays never are."""

    path: Path

    @cached_property
    def id(self) -> str:
        """Its permanent identity: the start of its hash, which a session that used it stores."""
        return hashlib.sha256(self.path.read_bytes()).hexdigest()[:16]

    @property
    def person(self) -> str:
        """The permanent id of the person that it was trained for, or ""."""
        return str(self._header.get("identity", {}).get("person") or "")

    @property
    def code(self) -> str:
        """The code that it was trained for or, if it does not say, that of its folder."""
        return str(self._header.get("identity", {}).get("participant") or self.path.parent.name)

    @property
    def simulated(self) -> bool | None:
        """Whether it was trained on the simulator; None if it does not say."""
        return self._header.get("identity", {}).get("simulated")

    @property
    def calibration(self) -> str:
        """The name of the first recording that it was trained on."""
        return Path(str(next(iter(self._header.get("recordings", ())), ""))).name

    @cached_property
    def _header(self) -> dict[str, Any]:
        # A model that cannot be read says so when it is used.
        unreadable = (OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile)
        with suppress(*unreadable), zipfile.ZipFile(self.path) as archive:
            return dict(json.loads(archive.read("model.json")))
        return {}


def model_file(path: Path) -> ModelFile:
    status = path.stat()
    return _remembered(path, status.st_size, status.st_mtime_ns, status.st_ino)


@lru_cache(maxsize=10_000)
def _remembered(path: Path, *version: int) -> ModelFile:
    return ModelFile(path)


def model_files(home: Path) -> list[ModelFile]:
    """The models in every person's folder, but for their versions on fewer channels."""
    paths = sorted((home / MODELS).glob("*/*.npz"))
    return [model_file(path) for path in paths if not path.parent.name.startswith(".")]


def with_its_files(model: Path) -> list[Path]:
    """A model's versions on fewer channels, its report and, last, the model itself."""
    reduced = sorted(model.parent.glob("reduced/*"))
    reduced = [path for path in reduced if path.name.startswith(f"{model.stem}-without-")]
    paths = (*reduced, model.with_suffix(".html"), Path(f"{model}.report.html"), model)
    return [path for path in paths if path.is_file()]
