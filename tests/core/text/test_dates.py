from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_rt.core.errors import InputError
from bci_rt.core.text.dates import parse_date


@pytest.mark.parametrize(
    "text",
    [
        "2024-04-23",
        " 2024/4/23 ",
        "2024-04-23 00:00:00",
        "23/04/2024",
        "23.4.2024",
        "04/23/2024",
        "23 April 2024",
        "April 23rd, 2024",
        "23 de abril de 2024",
        "23-abr-2024",
        "23-Apr-24",
        "45405",
        "45405.0",
    ],
)
def test_forms_with_one_reading(text):
    assert parse_date(text) == date(2024, 4, 23)


def test_two_readings_are_refused_with_both():
    with pytest.raises(InputError, match="2024-03-04 or 2024-04-03"):
        parse_date("03/04/2024")
    with pytest.raises(InputError, match="2023-04-25 or 2025-04-23"):
        parse_date("23-04-25")
    assert parse_date("03/03/2024") == date(2024, 3, 3)


@given(st.dates(date(1900, 1, 1), date(2100, 1, 1)))
def test_a_stated_order_reads_what_strftime_writes(day):
    assert parse_date(f"{day:%d/%m/%Y}", "day-first") == day
    assert parse_date(f"{day:%m/%d/%Y}", "month-first") == day
    assert parse_date(f"{day:%Y-%m-%d}", "day-first") == day
    assert parse_date(f"{day:%b %d %Y}", "day-first") == day


@pytest.mark.parametrize(
    "text",
    [
        "",
        "23/04/024",
        "31/04/2024",
        "04/23/2024",
        "2024",
        "3 ju 2024",
        "4540",
        "1/2/3/2024",
        "2024-23-04",
        "April 2024",
        "ayer",
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError, match="year-month-day"):
        parse_date(text, "day-first")


@pytest.mark.parametrize("text", ["30425", "90425"])
def test_five_digits_of_no_likely_year_are_not_a_serial_date(text):
    with pytest.raises(InputError):
        parse_date(text)
