"""One changed value fails verification, with no help from the engine."""

import shutil
from pathlib import Path

import pytest

from bci_rt.storage.session import open_session
from bci_rt.storage.verify import check_files
from bci_rt.xdf.chunks import Tag, iter_chunks
from tools.rigs.sessions import simulated_session

RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture(scope="module")
def releases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("releases")
    for version in ("0.1.0", "0.2.0"):
        shutil.unpack_archive(RELEASED / f"{version}.zip", folder / version)
    simulated_session(folder / "today" / "sessions" / "theta")
    return folder


def fails_with(session, name, content):
    path = session.path / name
    # A file that is written over is flushed to the disk, and a new one is not.
    sound = path.rename(session.path.with_name("sound"))
    path.write_bytes(content)
    try:
        return bool(check_files(session).differences)
    finally:
        path.unlink()
        sound.rename(path)


def unnoticed_cells(session, name, every=1):
    """The row and column of each cell that can be changed unnoticed, in ``every`` few rows."""
    separator = "," if name.endswith(".csv") else "\t"
    header, *rows = (
        line.split(separator) for line in (session.path / name).read_text().splitlines()
    )
    for number in range(0, len(rows), every):
        row = rows[number]
        for column, cell in enumerate(row):
            changed = [*row[:column], another(cell), *row[column + 1 :]]
            lines = [header, *rows[:number], changed, *rows[number + 1 :]]
            text = "".join(separator.join(line) + "\n" for line in lines)
            if not fails_with(session, name, text.encode()):
                yield dict(zip(header, row, strict=True)), header[column]


def another(cell):
    if cell in ("", "n/a"):
        return "2"
    try:
        return str(int(cell) + 2 if cell.isdecimal() and cell != "0" else float(cell) + 0.01)
    except ValueError:
        return "rest" if cell != "rest" else "imagery"


def test_every_cell_of_a_new_session_is_covered(releases):
    session = open_session(releases / "today" / "sessions" / "theta")
    assert check_files(session) == (72, [], False)
    assert not list(unnoticed_cells(session, "ticks.csv", 9))
    assert not list(unnoticed_cells(session, "events.tsv"))


@pytest.mark.parametrize("name", ["theta", "device"])
@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_without_hashes_every_cell_that_has_a_second_copy_is_covered(releases, release, name):
    session = open_session(releases / release / "sessions" / name)
    assert {column for __, column in unnoticed_cells(session, "ticks.csv", 13)} <= {"reason"}
    assert not list(unnoticed_cells(session, "events.tsv", 1 if name == "theta" else 2))


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "today"])
def test_a_change_to_any_chunk_is_noticed(releases, release):
    session = open_session(releases / release / "sessions" / "theta")
    with session.file("recording.xdf").open("rb") as file:
        chunks, sound = list(iter_chunks(file)), session.file("recording.xdf").read_bytes()
    for chunk in chunks[1:]:
        at = chunk.end - 3
        if chunk.tag == Tag.STREAM_HEADER:
            at = sound.index(b"</channel_count>", chunk.start) - 1
        elif chunk.tag == Tag.STREAM_FOOTER:
            at = sound.index(b"</sample_count>", chunk.start) - 1
        changed = sound[:at] + bytes([sound[at] ^ 2]) + sound[at + 1 :]
        assert fails_with(session, "recording.xdf", changed), chunk
    assert fails_with(session, "recording.xdf", sound + b"\0")


def test_another_model_is_noticed(releases):
    sessions = releases / "0.2.0" / "sessions"
    other = (sessions / "fbcsp" / "model.npz").read_bytes()
    assert fails_with(open_session(sessions / "csp"), "model.npz", other)
