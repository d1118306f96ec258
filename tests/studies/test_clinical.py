import math
from datetime import date, timedelta

import pytest

from bci_rt.core.errors import InputError
from bci_rt.studies.clinical import enter, judge_tries, read_entries
from bci_rt.studies.participants import Details
from bci_rt.studies.people import add_person, correct_details, open_home
from tools.rigs.studies import text_of


@pytest.fixture(autouse=True)
def _person(tmp_path):
    add_person(tmp_path, "P1", Details(stroke_date=date(2025, 1, 10)))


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
def test_an_old_file_that_cannot_be_read_is_named_and_kept(tmp_path, content, cause):
    (tmp_path / "models" / "P2").mkdir(parents=True)
    (path := tmp_path / "clinical" / "P2.json").parent.mkdir()
    path.write_text(content, encoding="utf-8")
    enter(tmp_path, "P2", "mid", {"fma": 2})
    assert path.read_text(encoding="utf-8") == content
    assert cause in open_home(tmp_path).records.unread[path]


@pytest.mark.parametrize(
    ("visit", "day", "cause"),
    [
        ("post", date.today() + timedelta(1), "to today"),
        ("pre", date(2025, 1, 9), "from the stroke"),
        ("post", date(2025, 2, 28), "would come after"),
        ("pre", date(2025, 3, 2), "would come after"),
        ("psot", None, "no visit"),
    ],
)
def test_impossible_dates_and_misspelt_visits_are_refused(tmp_path, visit, day, cause):
    enter(tmp_path, "P1", "mid", {"fma": 5}, date(2025, 3, 1))
    with pytest.raises(InputError, match=cause):
        enter(tmp_path, "P1", visit, {"fma": 9}, day)
    with pytest.raises(InputError, match="first assessment"):
        correct_details(open_home(tmp_path), "P1", {"stroke_date": "2025-03-02"})
    assert list(read_entries(tmp_path, "P1")) == ["mid"]


def test_a_clinic_adds_its_own_scale_and_visit(tmp_path, cli):
    (tmp_path / "scales.toml").write_text(
        '[scales.berg]\ntitle = "Berg"\nmaximum = 56\nimportant_gain = 7\n'
    )
    enter = ("outcomes", "enter", tmp_path, "P1")
    assert (
        cli(*enter, "pre", "berg=30", "mas=1+", "tug=20,5", "walk_10m=0.6", "fma=20").returncode
        == 0
    )
    assert "from 0 to 56" in cli(*enter, "post", "berg=57").stderr
    later = ("berg=37", "mas=1", "walk_10m=0.44", "fma=25", "--date", "2025-09-01")
    assert cli(*enter, "month-6", *later).returncode == 0
    entries = read_entries(tmp_path, "P1")
    assert (entries["pre"].values["mas"], entries["pre"].values["tug"]) == (1.5, 20.5)
    names = ("--clinic", "North ward", "--therapist", "The therapist")
    assert cli("report", tmp_path, "--participant", "P1", *names).returncode == 0
    text = text_of(tmp_path / "people" / "P1.html")
    assert "Berg, points | 30 | 37 | +7: a clinically important improvement" in text
    assert "-0.16: a clinically important decline" in text and "| 20 | 25 | +5\n" in text
    assert "Ashworth, grade (lower is better) | 1+ | 1 | 1 grade lower" in text
    assert "<img" not in (tmp_path / "people" / "P1.html").read_text("utf-8")
    assert "Clinic | North ward" in text and "Therapist | The therapist\nSigned | ___" in text
    assert "Participant | P1\nTherapist" in text
