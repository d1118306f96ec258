"""Small recordings, written byte by byte from each format's specification."""

import struct

import numpy as np

XDF_FORMATS = {"int16": "int16", "int32": "int32", "float32": "float32", "float64": "double64"}


def noise(n_channels, n_samples, seed=0):
    """White noise of 20 µV, with two decimals so that text holds it exactly."""
    return np.random.default_rng(seed).normal(0, 20, (n_channels, n_samples)).round(2)


def write_csv(path, header, columns, delimiter=",", above="", encoding="utf-8"):
    rows = [header] * bool(header) + [map(str, row) for row in zip(*columns, strict=True)]
    text = above + "".join(delimiter.join(row) + "\n" for row in rows)
    path.write_bytes(text.encode(encoding))
    return path


def _counted(n):
    return struct.pack("<BI", 4, n)


def xdf_chunk(tag, body):
    return _counted(len(body) + 2) + struct.pack("<H", tag) + body


def xdf_header(stream_id, name, type_, n_columns, rate, format_, labels=(), unit=""):
    channels = "".join(f"<channel><label>{x}</label><unit>{unit}</unit></channel>" for x in labels)
    xml = (
        f"<?xml version='1.0'?><info><name>{name}</name><type>{type_}</type>"
        f"<channel_count>{n_columns}</channel_count><nominal_srate>{rate}</nominal_srate>"
        f"<channel_format>{format_}</channel_format><desc><channels>{channels}</channels></desc>"
        "</info>"
    )
    return xdf_chunk(2, struct.pack("<I", stream_id) + xml.encode())


def xdf_samples(stream_id, stamps, rows):
    """One chunk. A stamp of None is left out; a row is an array, or bytes for a string."""
    body = struct.pack("<I", stream_id) + _counted(len(rows))
    for stamp, row in zip(stamps, rows, strict=True):
        body += b"\0" if stamp is None else struct.pack("<Bd", 8, stamp)
        body += _counted(len(row)) + row if isinstance(row, bytes) else row.tobytes()
    return xdf_chunk(3, body)


def xdf_offset(stream_id, time, offset):
    return xdf_chunk(4, struct.pack("<Idd", stream_id, time, offset))


def xdf_eeg(data, stamps, rate, labels=(), unit="", *, stream_id=1, type_="EEG", per_chunk=25):
    format_ = XDF_FORMATS[data.dtype.name]
    parts = [xdf_header(stream_id, "amp", type_, len(data), rate, format_, labels, unit)]
    for at in range(0, data.shape[1], per_chunk):
        piece = slice(at, at + per_chunk)
        parts.append(xdf_samples(stream_id, stamps[piece], data.T[piece]))
    return b"".join(parts)


def xdf_markers(stamps, names, stream_id=2, type_="Markers"):
    header = xdf_header(stream_id, "cues", type_, 1, 0, "string")
    return header + xdf_samples(stream_id, stamps, names)


def write_xdf(path, *parts):
    header = xdf_chunk(1, b"<?xml version='1.0'?><info><version>1.0</version></info>")
    path.write_bytes(b"XDF:" + header + b"".join(parts))
    return path


def write_edf(path, signals, n_records, annotations=None, *, kind="", declared=None, width=2):
    """``signals`` holds (label, unit, counts); a count is 0.1 of the unit. Records last 1 s."""
    entries = [(label, unit, len(counts) // n_records) for label, unit, counts in signals]
    entries += [("EDF Annotations", "", 60)] * bool(annotations)

    def fields(size, values):
        return b"".join(str(value).encode("latin-1").ljust(size) for value in values)

    n = len(entries)
    labels, units, counts = zip(*entries, strict=True)
    data = (b"0       " if width == 2 else b"\xffBIOSEMI") + fields(80, ["X X X X", "Startdate X"])
    data += fields(8, ["01.01.20", "00.00.00", 256 * (n + 1)]) + fields(44, [kind])
    data += fields(8, [declared or n_records, 1]) + fields(4, [n])
    data += fields(16, labels) + fields(80, [""] * n) + fields(8, units)
    for limit in (-3276.8, 3276.7, -32768, 32767):
        data += fields(8, [limit] * n)
    data += fields(80, [""] * n) + fields(8, counts) + fields(32, [""] * n)
    data = bytearray(data)
    for record in range(n_records):
        for _, _, values in signals:
            piece = np.reshape(values, (n_records, -1))[record].astype("<i4")
            data += piece.view(np.uint8).reshape(-1, 4)[:, :width].tobytes()
        if annotations:
            data += annotations[record].ljust(60 * width, b"\0")
    path.write_bytes(data)
    return path


def write_gdf(path, labels, counts, rate, events, unit_code=4275):
    """GDF 2 with 1 s records of int16; a count is 0.1 of the unit. Events are (sample, code)."""
    n, n_records = len(labels), counts.shape[1] // rate
    head = bytearray(256)
    head[:8] = b"GDF 2.20"
    struct.pack_into("<H", head, 184, n + 1)
    struct.pack_into("<qIIH", head, 236, n_records, 1, 1, n)
    block = b"".join(label.encode().ljust(16, b"\0") for label in labels) + bytes(86 * n)
    block += struct.pack(f"<{n}H", *[unit_code] * n)
    for limit in (-3276.8, 3276.7, -32768, 32767):
        block += struct.pack(f"<{n}d", *[limit] * n)
    block += bytes(80 * n) + struct.pack(f"<{2 * n}I", *[rate] * n, *[3] * n) + bytes(32 * n)
    records = counts.reshape(n, n_records, rate).swapaxes(0, 1).astype("<i2").tobytes()
    table = b"\1" + len(events).to_bytes(3, "little") + struct.pack("<f", rate)
    table += b"".join(struct.pack("<I", sample + 1) for sample, _ in events)
    table += b"".join(struct.pack("<H", code) for _, code in events)
    path.write_bytes(bytes(head) + block + records + table)
    return path


def write_brainvision(path, labels, counts, rate, markers=(), unit="µV", resolution=0.1):
    """``markers`` holds (type, description, sample, length)."""
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={path.stem}.eeg\n"
    channels = "".join(f"Ch{i}={x},,{resolution},{unit}\n" for i, x in enumerate(labels, 1))
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile={path.stem}.vmrk\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={len(labels)}\n"
        f"SamplingInterval={1e6 / rate}\n[Binary Infos]\nBinaryFormat=INT_16\n"
        f"[Channel Infos]\n{channels}",
        encoding="utf-8",
    )
    lines = "".join(
        f"Mk{i}={type_},{text},{sample + 1},{length},0\n"
        for i, (type_, text, sample, length) in enumerate([("New Segment", "", 0, 1), *markers], 1)
    )
    path.with_suffix(".vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n{lines}",
        encoding="utf-8",
    )
    path.with_suffix(".eeg").write_bytes(counts.T.astype("<i2").tobytes())
    return path


def write_eeglab(path, labels, data, rate, events, *, separate=False):
    """``events`` holds (type, latency from 1, duration in samples)."""
    from scipy.io import savemat

    if separate:
        path.with_suffix(".fdt").write_bytes(data.T.astype("<f4").tobytes())
    eeg = {
        "nbchan": len(labels), "trials": 1, "pnts": data.shape[1], "srate": float(rate), "xmin": 0,
        "data": path.with_suffix(".fdt").name if separate else data,
        "chanlocs": np.array([(label,) for label in labels], [("labels", "O")]),
        "event": np.array(events, [("type", "O"), ("latency", "O"), ("duration", "O")]),
    }  # fmt: skip
    savemat(path, {"EEG": eeg}, appendmat=False)
    return path


def write_neuroscan(path, counts, width, n_stated):
    """Fz and Cz at 250 Hz, with event 7 at 1 s. A count is 0.1 µV, in ``width`` bytes."""
    head = bytearray(900 + 2 * 75)
    head[:11], head[225:243] = b"Version 3.0", b"01/01/20\0\x0010:00:00"
    struct.pack_into("<H4xH", head, 370, 2, 250)
    struct.pack_into("<I", head, 864, n_stated)
    struct.pack_into("<i", head, 886, len(head) + width * counts.size)
    for at, label in ((900, b"FZ"), (975, b"CZ")):
        head[at : at + 2] = label
        struct.pack_into("<ff", head, at + 19, at - 899, 50)
        struct.pack_into("<f", head, at + 59, 20.48)
        struct.pack_into("<f", head, at + 71, 1)
    table = struct.pack("<BiiHBBi", 1, 8, 0, 7, 0, 0, len(head) + 2 * width * 251)
    path.write_bytes(head + counts.T.astype(f"<i{width}").tobytes() + table)
    return path


def events_of(recording):
    return [(event.onset_s, event.duration_s, event.name) for event in recording.events]
