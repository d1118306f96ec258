import pytest

from bci_rt.core.text.numbers import readings


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("1,5", {",": 1.5}),
        ("0,125", {",": 0.125}),
        ("+1,250", {".": 1250, ",": 1.25}),
        ("1.234,50", {",": 1234.5}),
        ("\u22121\u00a0234.5", {".": -1234.5}),
        ("1_01", {}),
        ("1,23,4", {}),
        ("nan", {}),
        ("1e999", {}),
    ],
)
def test_a_cell_has_a_value_for_each_decimal_mark_that_fits_it(cell, expected):
    assert readings(cell) == expected
