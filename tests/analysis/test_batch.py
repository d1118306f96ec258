import functools
import math
import operator
import os
import subprocess
import sys

import pytest

from bci_rt.analysis.batch import failure, run_batch
from bci_rt.analysis.eeg.bands import parse_band
from bci_rt.core.errors import Fault, InputError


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


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import math\n"
        "from bci_rt.analysis.batch import run_batch\n"
        "print([outcome.value for outcome in run_batch(math.sqrt, [4, 9], jobs=2)])\n",
        encoding="utf-8",
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (done.stdout.strip(), done.stderr) == ("[2.0, 3.0]", "")


def test_no_items_give_no_outcomes():
    assert run_batch(math.sqrt, []) == []
