import math
from datetime import date

import pytest

from bci_rt.core.errors import InputError
from bci_rt.studies.clinical import enter, judge_tries, read_entries


@pytest.mark.parametrize(
    ("tries", "mean", "repeat"),
    [
        ([8.5, 10, 11.5], 10, None),
        ([8.4, 10.1, 11.5], 10, 1),
        ([10, 19, 10], 13, 2),
        ([10, 19, 10, 13], 11, 4),
        ([10, 19, 10, 13, 10], 10, None),
        ([0, 0, 0], 0, None),
        ([7], 7, None),
    ],
)
def test_the_fifteen_percent_rule(tries, mean, repeat):
    strength = judge_tries(tries)
    assert (strength.mean, strength.repeat) == (pytest.approx(mean), repeat)
    assert (strength.problem is None) == (repeat is None)


def test_entries_add_up_and_zero_is_not_missing(tmp_path):
    enter(tmp_path, "P1", "post", {"fma": 20, "icf": 3})
    enter(tmp_path, "P1", "pre", {"grip": [1, 2]}, date(2025, 4, 3))
    enter(tmp_path, "P1", "post", {"arat": 0, "icf": None})
    entries = read_entries(tmp_path, "P1")
    assert list(entries) == ["pre", "post"]
    assert entries["post"].values == {"fma": 20, "arat": 0}
    assert entries["pre"].date == date(2025, 4, 3) and "third" in entries["pre"].problems()[0]


@pytest.mark.parametrize(
    "bad",
    [{"fma": 67}, {"arat": -1}, {"icf": 1.5}, {"fma": math.nan}, {"grip": [9, 900]}, {"x": 1}],
)
def test_nothing_is_saved_when_a_value_is_out_of_range(tmp_path, bad):
    with pytest.raises(InputError):
        enter(tmp_path, "P1", "pre", {"pinch": [1, 1, 1], **bad})
    assert read_entries(tmp_path, "P1") == {}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{", "damaged"),
        ('{"format_version": 2}', "Update bci-rt"),
        ('{"format_version": 1, "visits": {"pre": {"values": {"fma": 99}}}}', "cannot be 99"),
    ],
)
def test_a_file_that_cannot_be_read_is_not_overwritten(tmp_path, content, cause):
    enter(tmp_path, "P1", "pre", {"fma": 1})
    path = tmp_path / "clinical" / "P1.json"
    path.write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        enter(tmp_path, "P1", "mid", {"fma": 2})
    assert path.read_text(encoding="utf-8") == content
