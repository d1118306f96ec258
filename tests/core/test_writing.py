import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_rt.core.writing import plain_cell, safe_cell, write_atomically


@given(st.text("'=+-@ \t1a", max_size=6))
def test_guarding_a_cell_can_be_undone(text):
    assert plain_cell(safe_cell(text)) == text


def test_formulas_are_guarded_and_numbers_are_not():
    cells = ["=1+1", " @x", "-2+3", "-2.5", "Fz"]
    assert list(map(safe_cell, cells)) == ["'=1+1", "' @x", "'-2+3", "-2.5", "Fz"]


def test_writing_leaves_no_partial_file(tmp_path):
    write_atomically(tmp_path / "a", "old")
    write_atomically(tmp_path / "a", "señal")
    (tmp_path / "folder").mkdir()
    with pytest.raises(OSError):
        write_atomically(tmp_path / "folder", "text")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "folder"]
    assert (tmp_path / "a").read_bytes() == "señal".encode()
