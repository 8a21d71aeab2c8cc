"""Dates written as text, read without guessing between day, month and quarter.

One date such as 01/02/1984 is ambiguous, but a whole column seldom is. So each reading is
tried on all of them, and the one that gives valid and evenly spaced dates is kept, also for
later rows. If two do, that is an error.
"""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

_YEAR_LAST = re.compile(r"^(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d{2})([ T]\d+:.*)?$")
# Where no year has four digits, it is the last pair of them before any time of day.
_SHORT_YEAR = re.compile(r"(?![^:]*\d{4})([^:]*)(\d\d)(?!:)(.*)")
_YEAR_FIRST = re.compile(r"\d{4}([/.-]\d{1,2}){2}([ T]\d+:.*)?|(18|19|20)\d{6}")
# The number beside the year may be a month or a quarter.
_NUMBERED = re.compile(r"(\d{4})[:/.-](\d{1,2})|(\d{1,2})[/.-](\d{4})")
_MONTH = re.compile(r"(\d{4})[ :-]?[mM](\d{1,2})|[mM](\d{1,2})[ -](\d{4})")
_QUARTER = re.compile(
    r"(\d{4})[ :./-]?(?:[qQ]([1-4])|([1-4])[qQ])|(?:[qQ]([1-4])|([1-4])[qQ])[ :./-]?(\d{4})"
)
_WEEK = re.compile(r"(\d{4})[ -]?[wW](\d{1,2})")
_MONTH_NAME = re.compile(
    r"(?=.*\d\d).*(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?"
    r"|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?)(?![a-z]).*",
    re.IGNORECASE,
)
_PATTERNS = (_YEAR_LAST, _YEAR_FIRST, _NUMBERED, _MONTH, _QUARTER, _WEEK, _MONTH_NAME)
# 1959 or 200412. One such label could be any number, so all must agree.
_DIGITS = re.compile(r"(1[7-9]\d\d|2[01]\d\d)(0[1-9]|1[0-2])?")
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_YEAR = re.compile(r"(\d{4})")
_UNITS = {_QUARTER: "Q", _MONTH: "M", _WEEK: "W", _YEAR: "Y", _DIGITS: "M"}
_UTC_OFFSET = re.compile(r".*:\d\d(\.\d+)? ?(Z|UTC|[+-]\d\d(:?\d\d)?)")
_CURE = "Write the dates as YYYY-MM-DD, or convert them with pandas.to_datetime."


class Spelling(NamedTuple):
    """How dates written as text are read. None leaves a question open."""

    quarters: bool | None = None  # 1984:3 is the third quarter, and not March
    day_first: bool | None = None  # 01/02/1984 is in February


def looks_like_date(text: str) -> bool:
    """Tell whether ``text`` is spelled as a date, valid or not."""
    return any(pattern.fullmatch(text.strip()) for pattern in _PATTERNS)


def look_like_dates(texts: Sequence[str]) -> bool:
    """Tell whether most of ``texts`` are spelled as dates."""
    digits = [text.strip() for text in texts if text.strip().isdigit()]
    if 2 * len(digits) > len(texts) and all(map(_DIGITS.fullmatch, digits)):
        return True
    return 2 * sum(map(looks_like_date, texts)) >= max(len(texts), 1)


def numbers_quarters(texts: Sequence[str]) -> bool | None:
    """Tell whether labels such as ``1984:3`` count quarters, or None if none is so."""
    matches = [m for text in texts if (m := _NUMBERED.fullmatch(text.strip()))]
    if not matches:
        return None
    numbers = [m[2] or m[3] for m in matches]
    values = set(map(int, numbers))
    if max(values) > 4 or values == {1}:
        return False
    is_padded = any(len(number) == 2 for number in numbers)
    if len({m[1] or m[4] for m in matches}) > 1:
        return len(values) == 4 or not is_padded
    if is_padded:
        return False
    raise ValueError(
        f"The date {matches[-1][0]!r} could be a month or a quarter, and the others do "
        "not settle it. Write quarters as 1984Q3, and months as 1984-03."
    )


def parse_dates(
    texts: Sequence[str], known: Spelling, *, is_calendar: bool = False
) -> tuple[pd.DatetimeIndex, Spelling]:
    """Read dates, and say how. A ValueError quotes the one at fault.

    What other rows have made ``known`` is kept to. ``is_calendar`` says that the rows
    are past months or quarters, one each. That settles which number is the month, and
    the century of a two-digit year.
    """
    texts = [text.strip() for text in texts]
    for text in texts:
        if not (looks_like_date(text) or _DIGITS.fullmatch(text)):
            raise _not_a_date(text)
    quarters = numbers_quarters(texts) if known.quarters is None else known.quarters
    periods = [_read_period(text, quarters) for text in texts]
    spelled = [
        period[1] if period else _with_full_year(text, is_calendar)
        for text, period in zip(texts, periods, strict=True)
    ]
    is_open = known.day_first is None and any(map(_YEAR_LAST.fullmatch, spelled))
    orders = (False, True) if is_open else (known.day_first,)
    readings = {order: _read(spelled, bool(order)) for order in orders}
    valid = {order: dates for order, dates in readings.items() if not dates.hasnans}
    if not valid:
        closest = min(readings.values(), key=lambda dates: np.sum(dates.isna()))
        raise _not_a_date(texts[closest.isna().argmax()])
    if len(valid) == 2 and valid[False].equals(valid[True]):
        return valid[False], Spelling(quarters)
    settled = list(valid)
    if len(valid) == 2:
        settled = [order for order in valid if _is_regular(valid[order], is_calendar)]
    if len(settled) == 1:
        return valid[settled[0]], Spelling(quarters, settled[0])
    raise ValueError(
        f"The date {texts[(valid[False] != valid[True]).argmax()]!r} could be month first or "
        f"day first, and the others do not settle it. {_CURE}"
    )


def unit_of(text: str, known: Spelling) -> str | None:
    """Return pandas' name for the period that a date fills, or None for an instant."""
    text = text.strip()
    quarters = numbers_quarters([text]) if known.quarters is None else known.quarters
    if period := _read_period(text, quarters):
        return period[0]
    if _YEAR_LAST.match(text) or _UTC_OFFSET.fullmatch(text) or text.count(":") > 1:
        return None if ":" in text else "D"
    return pd.Period(text).freqstr


def in_one_zone(times: Sequence[pd.Timestamp]) -> pd.DatetimeIndex:
    """Gather times into one index, keeping each instant and its local day."""
    naive = [time for time in times if time.tzinfo is None]
    if 0 < len(naive) < len(times):
        raise ValueError(
            f"The date '{naive[0]}' has no time zone, but others have one. Give all of them "
            "a zone, or none."
        )
    if len({str(time.tzinfo) for time in times}) <= 1:
        return pd.DatetimeIndex(times)
    # Offsets change with summer time. In the largest, no midnight moves to the eve.
    zone = datetime.timezone(max(time.utcoffset() for time in times))
    return pd.to_datetime(list(times), utc=True).tz_convert(zone)


def _not_a_date(text: str) -> ValueError:
    return ValueError(
        f"{text!r} stands among dates but cannot be read as one. Remove that row, or "
        "write all dates as YYYY-MM-DD."
    )


def _read_period(text: str, quarters: bool | None) -> tuple[str, str] | None:
    """Return the unit of a year, quarter, month or week, and its first day."""
    for pattern, unit in (_UNITS | {_NUMBERED: "Q" if quarters else "M"}).items():
        if match := pattern.fullmatch(text):
            parts = [*filter(None, match.groups()), "1"]
            year, number, *_ = sorted(parts, key=len, reverse=True)
            if unit == "W":
                monday = f"{year} {number} 1"
                day = pd.to_datetime(monday, format="%G %V %u", errors="coerce")
                return unit, str(day)
            return unit, f"{year}-{3 * int(number) - 2 if unit == 'Q' else number}-1"
    return None


def _with_full_year(text: str, is_past: bool) -> str:
    if not (match := _SHORT_YEAR.fullmatch(text)):
        return text
    if not is_past:
        raise ValueError(f"The date {text!r} does not give its century. {_CURE}")
    latest = pd.Timestamp.now().year + 1
    return f"{match[1]}{latest - (latest - int(match[2])) % 100}{match[3]}"


def _read(texts: list[str], day_first: bool) -> pd.DatetimeIndex:
    spelled = [
        _YEAR_LAST.sub(r"\3-\2-\1\4" if day_first else r"\3-\1-\2\4", text)
        for text in texts
    ]
    # Before pandas 3, to_datetime reaches only the years 1677 to 2262.
    if all(map(_ISO_DAY.fullmatch, spelled)):
        with suppress(ValueError):  # pandas then tells which one is no date
            return pd.DatetimeIndex(np.array(spelled, dtype="datetime64[us]"))
    is_free = any(_MONTH_NAME.fullmatch(text) or "UTC" in text for text in spelled)
    form = "mixed" if is_free else "ISO8601"
    dates = pd.to_datetime(spelled, format=form, errors="coerce", utc=True)
    if dates.hasnans or not any(map(_UTC_OFFSET.fullmatch, spelled)):
        return dates.tz_localize(None)
    return in_one_zone([pd.Timestamp(text) for text in spelled])


def _is_regular(dates: pd.DatetimeIndex, is_calendar: bool) -> bool:
    """Tell whether the dates are about evenly spaced, or one to a month."""
    if is_calendar:
        return not pd.Index(dates.year * 12 + dates.month).has_duplicates
    steps = np.diff(np.unique(dates.tz_localize(None).to_numpy()))
    return len(steps) > 0 and bool(steps.max() <= 4 * steps.min())
