"""Each recording's results, kept beside the tables so that a second run need not repeat them."""

import hashlib
import io
import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bci_rt.core.messages import restored, to_data
from bci_rt.core.program import program_digest
from bci_rt.core.recording import Recording
from bci_rt.core.writing import write_atomically
from bci_rt.reports.analyses.kind import Arrays, Tables
from bci_rt.reports.analyses.sheet import Sheet

FOLDER = "cache"
_READ_SAMPLES = 50_000
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class Done:
    """All that is kept of one analysed recording."""

    #: From `fingerprint`.
    key: str
    rate_hz: float
    tables: Tables
    arrays: Arrays
    steps: list[str]
    warnings: list[str]
    page: Sheet


def fingerprint(recording: Recording, *choices: object) -> str:
    """Changes with the samples, events and marks, with ``choices``, and with the program."""
    described = (recording.name, recording.rate_hz, recording.columns, recording.events)
    more = (
        recording.gaps,
        recording.notes,
        recording.marks,
        recording.distrusted,
        choices,
        program_digest(),
    )
    digest = hashlib.sha256(repr((described, more)).encode(errors="backslashreplace"))
    for start in range(0, recording.n_samples, _READ_SAMPLES):
        stop = min(start + _READ_SAMPLES, recording.n_samples)
        digest.update(recording.read(start, stop).tobytes())
    return digest.hexdigest()


def entry_path(out: Path, *names: str) -> Path:
    """One file for each recording and kind, so the folder does not grow from run to run."""
    return out / FOLDER / f"{hashlib.sha256(ascii(names).encode()).hexdigest()[:24]}.npz"


def load(path: Path) -> Done | None:
    """None for an entry that is missing or damaged: it is only computed again."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            arrays = dict(stored)
        content = json.loads(arrays.pop("content").tobytes())
        steps, warnings, blocks = restored(content["texts"], content["messages"])
        tables = {
            name: pd.DataFrame(columns).astype(content["types"][name])
            for name, columns in content["tables"].items()
        }
        named = {name: arrays[f"a{n}"] for n, name in enumerate(content["arrays"])}
        page = Sheet("", blocks)
        return Done(content["key"], content["rate_hz"], tables, named, steps, warnings, page)
    except _UNREADABLE:
        return None


def store(path: Path, done: Done) -> None:
    texts = [done.steps, done.warnings, done.page.blocks]
    content = {
        "key": done.key,
        "rate_hz": done.rate_hz,
        "tables": {name: table.to_dict("list") for name, table in done.tables.items()},
        "types": {name: table.dtypes.astype(str).to_dict() for name, table in done.tables.items()},
        "arrays": list(done.arrays),
        "texts": texts,
        "messages": to_data(texts),
    }
    arrays: dict[str, Any] = {f"a{n}": array for n, array in enumerate(done.arrays.values())}
    packed = io.BytesIO()
    np.savez_compressed(packed, content=np.frombuffer(json.dumps(content).encode(), "u1"), **arrays)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, packed.getvalue())
