import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_rt.core.errors import InputError
from bci_rt.decoding.model import load_model, save_model
from bci_rt.training.evaluation import score
from tests.support.decoding import hand, hand_model


@pytest.fixture
def path(tmp_path):
    save_model(hand_model("csp"), tmp_path / "model.npz")
    return tmp_path / "model.npz"


def rewrite(path, name, change):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for member, content in members.items():
            archive.writestr(member, change(content) if member == name else content)


def with_header(path, **fields):
    rewrite(path, "model.json", lambda text: json.dumps({**json.loads(text), **fields}))


def test_numpy_reads_it_without_pickle(path):
    with np.load(path, allow_pickle=False) as archive:
        header = json.loads(archive["model.json"])
        assert archive[header["imagery"]["discriminant"]["weights"]["$array"]].shape == (4,)
    assert (header["format_version"], header["rate_hz"]) == (3, 128)
    assert header["validation"]["beats_chance"] is True


def test_earlier_models_are_kept(path):
    first = path.read_bytes()
    kept = [save_model(hand_model("tangent"), path) for _ in range(2)]
    assert [p.name for p in kept] == ["model.earlier-1.npz", "model.earlier-2.npz"]
    assert kept[0].read_bytes() == first
    assert load_model(path).settings.kind == "tangent"


def test_another_file_is_never_overwritten(tmp_path):
    (tmp_path / "notes").write_bytes(b"precious")
    for name, said in (("notes", "is not a model"), (".", "is a folder")):
        with pytest.raises(InputError, match=said):
            save_model(hand_model("csp"), tmp_path / name)
    assert (tmp_path / "notes").read_bytes() == b"precious"


def test_a_newer_format_asks_for_an_update(path):
    with_header(path, format_version=99, something_new=1)
    with pytest.raises(InputError, match="Update bci-rt"):
        load_model(path)


@pytest.mark.parametrize(
    "fields", [{"eeg_channels": ["C3"]}, {"rate_hz": 0}, {"format_version": "1"}, {"imagery": None}]
)
def test_parts_that_disagree_are_refused(path, fields):
    with_header(path, **fields)
    with pytest.raises(InputError, match="damaged"):
        load_model(path)


@pytest.mark.parametrize("array", [np.array([{}]), np.full((1, 6), np.nan), np.ones((1, 6))])
def test_objects_and_impossible_filters_are_refused(path, array):
    np.save(content := io.BytesIO(), array, allow_pickle=True)
    rewrite(path, "array-0.npy", lambda _: content.getvalue())
    with pytest.raises(InputError, match="damaged"):
        load_model(path)


@given(where=st.floats(0, 1, exclude_max=True), cut=st.booleans())
def test_damage_is_refused_or_harmless(path, where, cut):
    content = bytearray(path.read_bytes())
    at = int(where * len(content))
    content[at] ^= 0x10
    damaged = path.with_name("damaged")
    damaged.write_bytes(content[:at] if cut else content)
    try:
        loaded = load_model(damaged)
    except InputError:
        return
    assert loaded.summary() == hand_model("csp").summary()
    np.testing.assert_array_equal(score(loaded, hand(1)), score(hand_model("csp"), hand(1)))
