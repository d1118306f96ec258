"""A session's further streams, as tables beside its BIDS recording."""

import json
import re
from pathlib import Path

import numpy as np

from bci_rt.core.writing import safe_cell, write_atomically
from bci_rt.storage.recorded_streams import RecordedStream
from bci_rt.storage.session import Session

_TIME = {
    "Description": "Seconds from the EEG's first sample. Where the stream was lost, rows are "
    "absent and this jumps, so use it in place of the row's number.",
    "Units": "s",
}


def write_streams(session: Session, header: Path, root: Path) -> None:
    """Write each further stream. ``header`` is the EEG's file in the dataset at ``root``.

    A stream of numbers at a regular rate is a physiological recording. BIDS has no place for the
    others, which go under sourcedata in the same form.
    """
    stem, labels = header.name.rpartition("_")[0], set()
    for name, stream in session.streams().items():
        label = re.sub(r"[^A-Za-z0-9]", "", name) or "stream"
        while label.casefold() in labels:
            label += "x"
        labels.add(label.casefold())
        regular = stream.rate_hz and stream.samples.dtype != object
        folder = header.parent if regular else root / "sourcedata" / header.parent.relative_to(root)
        folder.mkdir(parents=True, exist_ok=True)
        _write(stream, folder, f"{stem}_recording-{label}_physio")


def _write(stream: RecordedStream, folder: Path, name: str) -> None:
    import pandas as pd

    columns = ["time"]
    for label in stream.labels:
        columns.append(label)
        while columns[-1] in (*columns[:-1], "SamplingFrequency", "StartTime", "Columns"):
            columns[-1] += "_"
    table = pd.DataFrame(stream.samples.T)
    if stream.samples.dtype == object:
        table = table.map(safe_cell)
    table.insert(0, "time", np.round(stream.times_s, 6))
    # With no time in the archive, which would say when the export was made.
    table.to_csv(
        folder / f"{name}.tsv.gz",
        sep="\t",
        header=False,
        index=False,
        na_rep="n/a",
        lineterminator="\n",
        compression={"method": "gzip", "mtime": 0, "compresslevel": 1},
    )
    units = zip(columns[1:], stream.units, strict=True)
    described = {
        "SamplingFrequency": stream.rate_hz,
        "StartTime": round(float(stream.times_s[0]), 6),
        "Columns": columns,
        "time": _TIME,
        **{column: {"Units": unit} for column, unit in units if unit},
    }
    write_atomically(folder / f"{name}.json", json.dumps(described, indent=2) + "\n")
