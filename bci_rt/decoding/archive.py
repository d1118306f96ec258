"""The model file: an .npz archive of plain arrays, with the rest as JSON in ``model.json``."""

import io
import json
import operator
import shutil
import zipfile
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_MODEL_BYTES
from bci_rt.core.messages import _, joined, restored, to_data
from bci_rt.core.remedies import Train
from bci_rt.core.versioned import refuse_newer
from bci_rt.core.writing import write_atomically

FORMAT_VERSION = 3
_HEADER = "model.json"
#: The templates and values behind the header's English sentences. A model opens without it.
_MESSAGES = "messages.json"

M = TypeVar("M", bound=BaseModel)


def check_destination(path: Path) -> None:
    """Refuse a path that holds something other than a model."""
    if path.is_dir():
        raise InputError(
            _('"{path}" is a folder.', path=path),
            _('Name a file, such as "{path}".', path=path / "model.npz"),
        )
    if path.exists() and not (path.is_file() and (_is_empty(path) or _is_model(path))):
        raise InputError(
            _('"{path}" exists and is not a model, so it is left alone.', path=path),
            _("Name another file."),
        )


def write(path: Path, model: BaseModel) -> Path | None:
    """Write ``model``. An earlier model at ``path`` is kept under the name that is returned."""
    check_destination(path)
    content = _packed(model)
    path.parent.mkdir(parents=True, exist_ok=True)
    kept = None
    if path.exists() and not _is_empty(path):
        names = (path.with_name(f"{path.stem}.earlier-{n}{path.suffix}") for n in count(1))
        kept = next(name for name in names if not name.exists())
        shutil.copyfile(path, kept)
    write_atomically(path, content)
    return kept


def read(path: Path, schema: type[M]) -> M:
    """Read and validate a model, or say what is wrong with the file."""
    if not path.is_file():
        raise InputError(
            _('There is no model file "{path}".', path=path),
            joined([_("Check the path."), Train()], " "),
        )
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                return schema.model_validate(_unpacked(archive, path))
        except InputError:
            raise
        # Damage surfaces from zipfile, zlib, json, NumPy and pydantic as a dozen kinds of error.
        except Exception:
            raise InputError(
                _('"{path}" is damaged, or is not a bci-rt model.', path=path),
                joined([_("Use another copy of it."), Train()], " "),
            ) from None


def _packed(model: BaseModel) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:

        def store(array: FloatArray) -> dict[str, str]:
            name = f"array-{len(archive.infolist())}.npy"
            with archive.open(zipfile.ZipInfo(name), "w") as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
            return {"$array": name}

        header = json.dumps(model.model_dump(), default=store, indent=1)
        archive.writestr(zipfile.ZipInfo(_HEADER), header)
        archive.writestr(zipfile.ZipInfo(_MESSAGES), json.dumps(to_data(vars(model).values())))
    return content.getvalue()


def _unpacked(archive: zipfile.ZipFile, path: Path) -> Any:
    if sum(member.file_size for member in archive.infolist()) > MAX_MODEL_BYTES:
        raise ValueError("too large for a model")
    header = archive.read(_HEADER)
    version = json.loads(header)["format_version"]
    refuse_newer(operator.index(version), FORMAT_VERSION, _('Model "{path}"', path=path))

    def fetch(table: dict[str, Any]) -> Any:
        if "$array" not in table:
            return table
        # Reading a whole member is what checks its CRC.
        member = io.BytesIO(archive.read(table["$array"]))
        return np.lib.format.read_array(member, allow_pickle=False)

    messages = json.loads(archive.read(_MESSAGES)) if _MESSAGES in archive.namelist() else {}
    return restored(json.loads(header, object_hook=fetch), messages)


def _is_empty(path: Path) -> bool:
    return path.stat().st_size == 0


def _is_model(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return _HEADER in archive.namelist()
    except zipfile.BadZipFile:
        return False
