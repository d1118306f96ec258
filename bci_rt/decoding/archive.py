"""The model file: an .npz archive of plain arrays, with the rest as JSON in ``model.json``."""

import io
import json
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
from bci_rt.core.writing import write_atomically

FORMAT_VERSION = 2
_HEADER = "model.json"

M = TypeVar("M", bound=BaseModel)


def check_destination(path: Path) -> None:
    """Refuse a path that holds something other than a model."""
    if path.is_dir():
        raise InputError(f'"{path}" is a folder.\nName a file, such as "{path / "model.npz"}".')
    if path.exists() and not (path.is_file() and (_is_empty(path) or _is_model(path))):
        raise InputError(
            f'"{path}" exists and is not a model, so it is left alone.\nName another file.'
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
            f'There is no model file "{path}".\nCheck the path, or make one with: bci-rt train'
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
                f'"{path}" is damaged, or is not a bci-rt model.\n'
                "Use another copy of it, or make a new one with: bci-rt train"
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
    return content.getvalue()


def _unpacked(archive: zipfile.ZipFile, path: Path) -> Any:
    if sum(member.file_size for member in archive.infolist()) > MAX_MODEL_BYTES:
        raise ValueError("too large for a model")
    header = archive.read(_HEADER)
    version = json.loads(header)["format_version"]
    if version > FORMAT_VERSION:
        raise InputError(
            f'Model "{path}" has format version {version}, and this bci-rt reads up to '
            f"{FORMAT_VERSION}.\nUpdate bci-rt."
        )

    def fetch(table: dict[str, Any]) -> Any:
        if "$array" not in table:
            return table
        # Reading a whole member is what checks its CRC.
        member = io.BytesIO(archive.read(table["$array"]))
        return np.lib.format.read_array(member, allow_pickle=False)

    return json.loads(header, object_hook=fetch)


def _is_empty(path: Path) -> bool:
    return path.stat().st_size == 0


def _is_model(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return _HEADER in archive.namelist()
    except zipfile.BadZipFile:
        return False
