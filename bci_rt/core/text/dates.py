"""Dates as people type them. One that can be read in two ways is refused, never guessed."""

import re
from datetime import date, datetime, timedelta
from typing import Any, Literal

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, later

DateOrder = Literal["day-first", "month-first"]

_ORDERS = {"day-first": later("day-first"), "month-first": later("month-first")}
_MONTHS = (
    later("January"), later("February"), later("March"), later("April"), later("May"),
    later("June"), later("July"), later("August"), later("September"), later("October"),
    later("November"), later("December"),
)  # fmt: skip
_ALL_NUMBERS = re.compile(r"\s*([0-9]+)\W+([0-9]+)\W+([0-9]+)")
#: A spreadsheet's count of days, which shows when a cell has lost its date format.
_SERIAL, _DAY_ZERO = re.compile(r"\s*([0-9]{5})([.,][0-9]*)?\s*"), date(1899, 12, 30)


def day_and_month(day: date) -> str:
    """Such as "23 April", in the reader's language."""
    return _("{day} {month}", day=day.day, month=_(_MONTHS[day.month - 1]))


def parse_date(text: str, order: DateOrder | None = None) -> date:
    """Read 2025-04-03, 3 April 2025, 3 de abril de 2025, 03/04/2025 or 03/04/25.

    ``order`` settles the last forms. Without it, they must have only one reading. A spreadsheet's
    serial number, such as 45750, is read too.
    """
    if serial := _SERIAL.fullmatch(text):
        counted = _DAY_ZERO + timedelta(int(serial[1]))
        # Five digits outside these years are more likely a date without its separators.
        if 2000 <= counted.year <= date.today().year + 1:
            return counted
        orders = []
    elif re.match(r"\s*[0-9]{4}", text):
        orders = ["YMD"]
    elif order:
        orders = ["DMY" if order == "day-first" else "MDY"]
    else:
        # With dashes, 23-04-25 could as well start with its year.
        orders = ["DMY", "MDY", "YMD"] if re.search(r"\d-\d", text) else ["DMY", "MDY"]
    found = {day for fields in orders if (day := _reading(text, fields))}
    if len(found) == 1:
        return found.pop()
    if found:
        one, other = sorted(found)[-2:]
        raise InputError(
            _(
                '"{text}" could be {one} or {other}.',
                text=text,
                one=day_and_month(one),
                other=day_and_month(other),
            ),
            _("Write it as {one} or {other}.", one=one.isoformat(), other=other.isoformat()),
        )
    raise InputError(
        _('"{text}" is not a {order} date.', text=text, order=_(_ORDERS[order]))
        if order
        else _('"{text}" is not a date that can be read in one way.', text=text),
        _("Write it as year-month-day, such as 2025-04-23."),
    )


def _reading(text: str, fields: str) -> date | None:
    """The date whose numbers stand in the order of ``fields``, such as "DMY", if there is one."""
    import dateparser

    settings: Any = {
        "DATE_ORDER": fields,
        "STRICT_PARSING": True,
        "PARSERS": ["absolute-time"],
        # A year of two digits is next year at the latest.
        "PREFER_DATES_FROM": "past",
        "RELATIVE_BASE": datetime(date.today().year + 2, 1, 1),
    }
    moment = dateparser.parse(text, languages=["en", "es"], settings=settings)
    if moment and (written := _ALL_NUMBERS.match(text)):
        # Where the order that it was given fails, dateparser tries another.
        read = {"D": moment.day, "M": moment.month, "Y": moment.year % 100}
        if [int(number) % 100 for number in written.groups()] != [read[f] for f in fields]:
            return None
    return moment.date() if moment else None
