import functools
import math
import operator
import os
from pathlib import Path

import pandas as pd
import pytest

from bci_rt.analysis.batch import failure, run_batch
from bci_rt.analysis.eeg.bands import parse_band
from bci_rt.core.errors import Fault, InputError
from bci_rt.results.output import make_room, recording_names, write_results


def test_a_bad_item_is_named_and_the_rest_finish():
    seen = []
    items = ["8,13", "oops", "theta"]
    outcomes = run_batch(parse_band, items, jobs=1, progress=lambda *count: seen.append(count))
    assert [o.value and o.value.low_hz for o in outcomes] == [8, None, 4]
    assert seen[-1] == (3, 3)
    with pytest.raises(InputError, match=r'(?s)1 of 3 inputs failed.*"second"'):
        raise failure(["first", "second", "third"], outcomes)


def test_an_unforeseen_error_is_a_fault():
    with pytest.raises(Fault, match="ValueError"):
        raise failure(["a", "b"], run_batch(math.sqrt, [4, -1], jobs=1))


def test_a_process_that_dies_costs_only_its_own_item():

    outcomes = run_batch(operator.call, [functools.partial(os._exit, 1), os.getpid], jobs=2)
    assert "died" in str(outcomes[0].error)
    assert outcomes[1].value not in (None, os.getpid())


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
