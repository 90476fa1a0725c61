"""Dates with a time of day, as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime

from eegrec.errors import InputError

_MONTHS = "january february march april may june july august september october november december"
_DATED = re.compile(
    r"(?i)(\d{1,4}|[a-z]{3,9})[-/., ]+(\d\d?|[a-z]{3,9})[-/., ]+(\d{1,4})(?:T|[., ]+)"
    r"(\d\d?):(\d\d)(?::(\d\d)([.,]\d+)?)? *([ap]m)? *(Z|[-+]\d\d(?::?\d\d)?)?"
)
_ORDERS = "ymd", "dmy", "mdy"


def is_dated(text: str) -> bool:
    """Whether a text has the form of a date and a time of day."""
    return bool(_DATED.fullmatch(text))


def orders_in(texts: Iterable[str]) -> tuple[str, ...]:
    """Give the orders of day and month that a table's dates leave open.

    One 25/03/2024 shows that the table puts the day first.
    """
    readings = [_readings(text) for text in texts if not re.search("[A-Za-z]{3}", text)]
    proven = {order for each in readings if len(each) == 1 for order in each} - {"ymd"}
    return ("ymd", *proven) if len(proven) == 1 else _ORDERS


def clock_time(text: str, orders: tuple[str, ...] = _ORDERS) -> float:
    """Give a date and time as seconds on the recorder's clock, which knows no time zone."""
    moment = moment_of(text, orders)
    if moment.utcoffset():
        raise InputError(
            f"{text!r} is not a time on the recorder's clock; write it without a time zone, as in "
            "2024-03-01 14:05:00"
        )
    return moment.replace(tzinfo=UTC).timestamp()


def moment_of(text: str, orders: tuple[str, ...] = _ORDERS) -> datetime:
    """Give the one moment that a text can mean. The `orders` settle a doubt between two."""
    readings = _readings(text)
    moments = {moment for k, moment in readings.items() if k in orders} or {*readings.values()}
    if len(moments) == 1:
        return moments.pop()
    several = moments or (is_dated(text) and not re.search(r"\d{4}", text.partition(":")[0]))
    fault = "can be read in several ways" if several else "is not a date with a time"
    raise InputError(f"{text!r} {fault}; write it as in 2024-03-01 14:05:00")


def _readings(text: str) -> dict[str, datetime]:
    """Give what a text means in each order of year, month and day that it fits."""
    if not (match := _DATED.fullmatch(text)):
        return {}
    hour, minute, second, fraction, half, zone = (each or "" for each in match.groups()[3:])
    if half and int(hour) <= 12:
        hour = str(int(hour) % 12 + 12 * (half.lower() == "pm"))
    time, readings = f"{hour:0>2}:{minute}:{second:0>2}{fraction}{zone.upper()}", {}
    for order in _ORDERS:
        year, month, day = (match[1 + order.index(part)] for part in "ymd")
        named = [k for k, name in enumerate(_MONTHS.split(), 1) if name.startswith(month.lower())]
        with suppress(ValueError):
            date = f"{year}-{named[0] if named else month:0>2}-{day:0>2}"
            if len(year) == 4:
                readings[order] = datetime.fromisoformat(f"{date}T{time}")
    return readings
