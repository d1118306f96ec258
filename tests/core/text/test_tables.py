import csv
import datetime
import io
import math

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_rt.core.errors import InputError
from bci_rt.core.text.tables import read_table

NAN = math.nan


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("Clínica Núñez") / "tabla año 1.csv"

    def write_and_read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path).to_dict("list")

    return write_and_read


@given(
    values=st.lists(st.none() | st.integers(-10**7, 10**7).map(lambda n: n / 100), min_size=1),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", ",,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    above=st.sampled_from([[], [["Ensayo clínico"], []], [["Ensayo", "", "", ""], [""] * 4]]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    missing=st.sampled_from(["", "NA", "n/a", "#N/A", " "]),
)  # fmt: skip
def test_a_table_reads_the_same_however_it_was_saved(
    read, values, marks, encoding, newline, above, quoting, missing
):
    delimiter, decimal = marks
    cells = [missing if v is None else str(v).replace(".", decimal) for v in values]
    rows = [[f"Muñoz; {i}, J", i, cell, ""] for i, cell in enumerate(cells)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=newline)
    writer.writerows([*above, ["paciente", " n ", "puntuación", ""], *rows, [""] * 4, []])
    expected = {
        "paciente": [row[0] for row in rows],
        "n": list(range(len(rows))),
        "puntuación": [NAN if value is None else value for value in values],
    }
    np.testing.assert_equal(read(text.getvalue().encode(encoding)), expected)


@given(st.binary(max_size=60) | st.text('ab1.,;\t"\n -#e', max_size=60))
def test_anything_is_read_or_refused_with_a_remedy(read, content):
    try:
        columns = read(content)
    except InputError as error:
        assert "\n" in str(error)
    else:
        assert len({len(column) for column in columns.values()}) == 1


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a\n1,5\n2\n", {"a": [1.5, 2]}),
        ("sep=;\na;b,c\n1;2\n", {"a": [1], "b,c": [2]}),
        ("a;b\n1,234;2\n", {"a": [1.234], "b": [2]}),
        ("a,b\n1.234,2\n", {"a": [1.234], "b": [2]}),
        ("a;b\n1.234,5;−2\n1.234;1 000\n", {"a": [1234.5, 1234], "b": [-2, 1000]}),
        ("a;b\n1,5;1\n2.5;1\n", {"a": [1.5, 2.5], "b": [1, 1]}),
        ("a,b\n12,x\n12 pts,'=x\n", {"a": ["12", "12 pts"], "b": ["x", "=x"]}),
        (",a,b\n0,1,2\n", {"column 1": [0], "a": [1], "b": [2]}),
        ("Trial,2024,\na,b,c\n1,2\na,b,c\n3,4,5\n", {"a": [1, 3], "b": [2, 4], "c": [NAN, 5]}),
        ("a,b\n,(kg)\nP1,2\nP2,4\nMedia,3\nDE,1.4\n", {"a": ["P1", "P2"], "b": [2, 4]}),
        ("a,b\nalta,2\nmedia,4\nbaja,3\n", {"a": ["alta", "media", "baja"], "b": [2, 4, 3]}),
        ("a,b\n", {"a": [], "b": []}),
    ],
)
def test_awkward_tables(read, text, expected):
    np.testing.assert_equal(read(text), expected)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a;b\n1.234;2,5\n", 'line 2, column "a", which could be 1.234 or 1234'),
        ('a,b\n"1,234",2.5\n', "could be 1.234 or 1234"),
        ("a,b\n1,2\n1,5,2\n", "3 cells in line 3"),
        ("a,b\n1,5,2,5\n2,5,3,5\n", "4 cells in line 2"),
        ("id,a,b\nP1,1,5,2,5,x,y\n", "7 cells in line 2"),
        ("a,a\n1,2\n", 'more than one column named "a"'),
        ("1,2\n3,4\n", "where the column names should be"),
        ('a,b\n1,"x\n2,y\n3,z\n', "line 2 that is never closed"),
        ("\n,,\n", "empty"),
        (b"\xd0\xcf\x11\xe0 an old workbook", r"\.xlsx or CSV"),
        (b"PK\x03\x04 cut", "not a readable Excel workbook"),
        pytest.param("a,b\n" + "1,2\n" * 1_100_000, "the limit", id="too many cells"),
    ],
)
def test_refusals_name_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_workbook(read):
    book = openpyxl.Workbook()
    sheet = book.create_sheet()
    for row in (
        ["Resultados"],
        [],
        [None, "código", "fma", "fecha"],
        [None, "P1", 1.234, datetime.date(2024, 2, 1)],
        [None, 2, "2,5", None],
    ):
        sheet.append(row)
    book.save(saved := io.BytesIO())
    expected = {"código": ["P1", "2"], "fma": [1.234, 2.5], "fecha": ["2024-02-01", ""]}
    assert read(saved.getvalue()) == expected


def test_published_cohort_equals_pandas(data):
    import pandas as pd

    path = data / "stroke-cohort/cohort.csv"
    pd.testing.assert_frame_equal(read_table(path), pd.read_csv(path), check_dtype=False)


def test_a_table_pasted_from_a_chat_with_full_width_digits(tmp_path):
    (tmp_path / "a.csv").write_text("```\nid,fma\nP01,１２\n```\n", encoding="utf-8")
    assert read_table(tmp_path / "a.csv").to_dict("list") == {"id": ["P01"], "fma": [12]}


def test_a_cover_sheet_is_passed_over(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Read me"
    book.active.append(["Exported on 2020-04-03"])
    scores = book.create_sheet("Scores")
    for row in (["code", "fma"], ["P01", 21]):
        scores.append(row)
    book.save(tmp_path / "cohort.xlsx")
    table = read_table(tmp_path / "cohort.xlsx")
    assert table["fma"].tolist() == [21] and table.attrs["other_sheets"] == ["Read me"]
