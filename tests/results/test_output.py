from pathlib import Path

import pandas as pd
import pytest

from bci_rt.core.errors import InputError
from bci_rt.results.output import make_room, recording_names, write_results


def test_cells_are_never_formulas(tmp_path):
    write_results(
        pd.DataFrame({"=a": ["=1+1", "-x", "ñ"], "b": [-1.5, None, 2]}), tmp_path / "t.csv"
    )
    lines = (tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines()
    assert lines == ["'=a,b", "'=1+1,-1.5", "'-x,", "ñ,2"]


def test_earlier_results_are_moved_aside(tmp_path):
    assert make_room(tmp_path) is None
    for text in ("one", "two"):
        (tmp_path / "results.csv").write_text(text, encoding="utf-8")
        assert (make_room(tmp_path) / "results.csv").read_text(encoding="utf-8") == text
    assert sorted(path.name for path in tmp_path.iterdir()) == ["earlier-1", "earlier-2"]


def test_clashing_names_get_their_folders():
    paths = [Path("a/x/rest.edf"), Path("b/x/rest.edf"), Path("b/task.edf")]
    assert recording_names(paths) == ["a/x/rest.edf", "b/x/rest.edf", "task.edf"]
    with pytest.raises(InputError, match="twice"):
        recording_names([*paths, paths[0]])
