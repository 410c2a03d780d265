"""The months that the names of bands, files or time steps spell out."""

import re
from collections.abc import Callable, Sequence
from datetime import date, timedelta

# fmt: off
_NAMES = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october",
    "november", "december",
)
# fmt: on
_MONTH_OF_NAME = {word: k for k, name in enumerate(_NAMES, 1) for word in (name, name[:3], name[:4])}
_YEAR = r"(?:1[6-9]|2[01])\d\d"
_DAY_OR_MONTH = r"\d\d?"


def _month_of_day(match: re.Match[str]) -> int:
    day = int(match[2])
    return (date(int(match[1]), 1, 1) + timedelta(day - 1)).month if 1 <= day <= 366 else 0


def _first_number(match: re.Match[str]) -> int:
    return int(match[1])


# The ways to write a date, each with the month of a match. A number that is no month rules a way out.
_SPELLINGS: dict[str, Callable[[re.Match[str]], int]] = {
    rf"(?<![a-z])({'|'.join(_MONTH_OF_NAME)})(?![a-z])": lambda match: _MONTH_OF_NAME[match[1]],
    rf"(?<!\d)(?:{_YEAR}|000[01])[-_./m](\d\d?)(?:[-_./]\d\d?)?(?!\d)": _first_number,  # 2020-01-15
    rf"(?<!\d){_YEAR}(\d\d)(?:\d\d){{0,4}}(?!\d)": _first_number,  # 202001, 20200115
    rf"(?<!\d)({_YEAR})[-_]?(\d\d\d)(?!\d)": _month_of_day,  # 2020015, as MODIS counts days
    rf"(?<!\d)(?:{_DAY_OR_MONTH}[-./])?(\d\d?)[-./]{_YEAR}(?!\d)": _first_number,  # 15.01.2020, 01/2020
    rf"(?<!\d)(\d\d?)[-./]{_DAY_OR_MONTH}[-./]{_YEAR}(?!\d)": _first_number,  # 01/15/2020
    r"(?<![a-z])(?:month|mon|mm?)[-_ =]?(\d\d?)(?!\d)": _first_number,  # month_1
}


def months_in(labels: Sequence[str]) -> list[int] | None:
    """The month that each label names by a date or a word, or None unless all of them do.

    Where several readings fit, as with 01/02/2020, the one that gives the most different months wins.
    """
    readings = []
    for pattern, month_of in _SPELLINGS.items():
        matches = [match for label in labels if (match := re.search(pattern, label.lower()))]
        is_shared = len(labels) > 1 and len({match[0] for match in matches}) == 1  # such as a version
        if matches and len(matches) == len(labels) and not is_shared:
            readings.append([month_of(match) for match in matches])
    readings = [months for months in readings if all(1 <= month <= 12 for month in months)]
    return max(readings, key=lambda months: len(set(months)), default=None)


def steps_in(labels: Sequence[str]) -> list[int]:
    """Each label's place in time, from 0: by its number (lai_1, lai_10, lai_2), or else by its position."""
    numbers = [[int(digits) for digits in re.findall(r"\d+", label)] for label in labels]
    if len({len(each) for each in numbers}) == 1:
        varying = [column for column in zip(*numbers, strict=True) if len(set(column)) > 1]
        if len(varying) == 1 and len(order := sorted(set(varying[0]))) % 12 == 0:
            return [order.index(number) for number in varying[0]]
    return list(range(len(labels)))
