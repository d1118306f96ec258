"""Dates as people type them. One that can be read in two ways is refused, never guessed."""

import re
from contextlib import suppress
from datetime import date
from typing import Literal

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, later

DateOrder = Literal["day-first", "month-first"]

_MONTH_NAMES = (
    "january enero", "february febrero", "march marzo", "april abril", "may mayo", "june junio",
    "july julio", "august agosto", "september septiembre setiembre", "october octubre",
    "november noviembre", "december diciembre",
)  # fmt: skip
_FILLERS = ("de", "del", "of", "st", "nd", "rd", "th")
_TIME = re.compile(r"[T ]\d{1,2}:\d{2}(:\d{2})?$")


_ORDERS = {"day-first": later("day-first"), "month-first": later("month-first")}


def day_and_month(day: date) -> str:
    month = _(_MONTHS[day.month - 1])
    return _("{day} {month}", day=day.day, month=month)


_MONTHS = (
    later("January"), later("February"), later("March"), later("April"), later("May"),
    later("June"), later("July"), later("August"), later("September"), later("October"),
    later("November"), later("December"),
)  # fmt: skip


def parse_date(text: str, order: DateOrder | None = None) -> date:
    """Read 2025-04-03, 3 April 2025, 3 de abril de 2025, 03/04/2025 or 03/04/25.

    ``order`` settles the last forms. Without it, they must have only one reading.
    """
    words = re.findall(r"[0-9]+|[^\W\d_]+", _TIME.sub("", text.strip()).casefold())
    found: set[date] = set()
    for year, month, day in _readings([word for word in words if word not in _FILLERS], order):
        # With dashes and no order, 23-04-25 could as well start with its year.
        if re.fullmatch("[0-9]{2}", year) and (order or not re.search(r"\d-\d", text)):
            year = f"{20 if 2000 + int(year) <= date.today().year + 1 else 19}{year}"
        if re.fullmatch(r"[0-9]{4} [0-9]{1,2} [0-9]{1,2}", f"{year} {month} {day}"):
            with suppress(ValueError):
                found.add(date(int(year), int(month), int(day)))
    if len(found) == 1:
        return found.pop()
    if found:
        one, other = sorted(found)
        raise InputError(
            _(
                '"{text}" could be {one} or {other}.',
                text=text,
                one=day_and_month(one),
                other=day_and_month(other),
            ),
            _("Write it as {one} or {other}.", one=one, other=other),
        )
    raise InputError(
        _(
            '"{text}" is not a {order} date.',
            text=text,
            order=_(_ORDERS[order]),
        )
        if order
        else _('"{text}" is not a date that can be read in one way.', text=text),
        _("Write it as year-month-day, such as 2025-04-23."),
    )


def _readings(words: list[str], order: DateOrder | None) -> list[tuple[str, str, str]]:
    if len(words) != 3:
        return []
    first, second, third = words
    if len(first) == 4 and first.isdigit():
        return [(first, _month(second), third)]
    orders = {
        "day-first": (third, _month(second), first),
        "month-first": (third, _month(first), second),
    }
    return [orders[order]] if order and (first + second).isdigit() else list(orders.values())


def _month(word: str) -> str:
    for number, names in enumerate(_MONTH_NAMES, 1):
        if len(word) >= 3 and any(name.startswith(word) for name in names.split()):
            return str(number)
    return word
