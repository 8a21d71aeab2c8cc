"""Dates written as text, read without guessing between day, month and quarter."""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

_YEAR_LAST = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d{2})([ T]\d+:.*)?")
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
    spelled = [_first_day(text, bool(quarters)) for text in texts]
    spelled = [_with_full_year(text, is_calendar) for text in spelled]
    is_open = known.day_first is None and any(map(_YEAR_LAST.fullmatch, spelled))
    orders = (False, True) if is_open else (known.day_first,)
    readings = {order: _read(spelled, bool(order)) for order in orders}
    valid = {order: dates for order, dates in readings.items() if not dates.hasnans}
    if not valid:
        closest = min(readings.values(), key=lambda dates: np.sum(dates.isna()))
        raise _not_a_date(texts[closest.isna().argmax()])
    if len(valid) == 2 and valid[False].equals(valid[True]):
        return valid[False], Spelling(quarters)
    is_only = len(valid) == 1
    settled = [k for k in valid if is_only or _is_regular(valid[k], is_calendar)]
    if len(settled) == 1:
        return valid[settled[0]], Spelling(quarters, settled[0])
    raise ValueError(
        f"The date {texts[(valid[False] != valid[True]).argmax()]!r} could be month first or "
        f"day first, and the others do not settle it. {_CURE}"
    )


def unit_of(text: str, known: Spelling) -> str | None:
    """Return pandas' name for the period that a date fills, or None for an instant."""
    text = text.strip()
    if _NUMBERED.fullmatch(text):
        quarters = known.quarters
        quarters = numbers_quarters([text]) if quarters is None else quarters
        return "Q" if quarters else "M"
    if match := _DIGITS.fullmatch(text):
        return "M" if match[2] else "Y"
    for unit, pattern in {"Q": _QUARTER, "M": _MONTH, "W": _WEEK}.items():
        if pattern.fullmatch(text):
            return unit
    if _YEAR_LAST.fullmatch(text) or _UTC_OFFSET.fullmatch(text) or text.count(":") > 1:
        return None if ":" in text else "D"
    return pd.Period(text).freqstr


def in_one_zone(times: Sequence[pd.Timestamp]) -> pd.DatetimeIndex:
    """Gather times into one index, keeping each instant and its local day."""
    naive = [time for time in times if time.tzinfo is None]
    if 0 < len(naive) < len(times):
        raise _mixed_zones(str(naive[0]))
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


def _mixed_zones(text: str) -> ValueError:
    return ValueError(
        f"The date {text!r} has no time zone, but others have one. Give all of them a "
        "zone, or none."
    )


def _first_day(text: str, quarters: bool) -> str:
    """Spell a year, quarter, month or week as its first day."""
    if match := _QUARTER.fullmatch(text):
        quarter = next(filter(None, match.groups()[1:5]))
        return f"{match[1] or match[6]}-{3 * int(quarter) - 2:02}-01"
    if match := _NUMBERED.fullmatch(text) or _MONTH.fullmatch(text):
        number = int(match[2] or match[3])
        month = 3 * number - 2 if quarters and match.re is _NUMBERED else number
        return f"{match[1] or match[4]}-{month:02}-01"
    if match := _DIGITS.fullmatch(text):
        return f"{match[1]}-{match[2] or '01'}-01"
    if match := _WEEK.fullmatch(text):
        try:
            return str(datetime.date.fromisocalendar(int(match[1]), int(match[2]), 1))
        except ValueError:
            raise _not_a_date(text) from None
    return text


def _with_full_year(text: str, is_past: bool) -> str:
    is_numeric = _YEAR_LAST.fullmatch(text)
    year = is_numeric[3] if is_numeric else None
    if not is_numeric and not re.search(r"\d{4}", text):
        year = re.findall(r"\d\d", text)[-1]
    if year is None or len(year) == 4:
        return text
    if not is_past:
        raise ValueError(f"The date {text!r} does not give its century. {_CURE}")
    latest = pd.Timestamp.now().year + 1
    start = is_numeric.start(3) if is_numeric else text.rindex(year)
    return f"{text[:start]}{latest - (latest - int(year)) % 100}{text[start + 2 :]}"


def _read(texts: list[str], day_first: bool) -> pd.DatetimeIndex:
    spelled = [_year_first(text, day_first) for text in texts]
    offsets = [match and match[2] for match in map(_UTC_OFFSET.fullmatch, spelled)]
    if any(offsets) and not all(offsets):
        raise _mixed_zones(texts[offsets.index(None)])
    is_free = "UTC" in offsets or any(map(_MONTH_NAME.fullmatch, spelled))
    form = "mixed" if is_free else "ISO8601"
    dates = pd.to_datetime(spelled, format=form, errors="coerce", utc=any(offsets))
    if not any(offsets) or dates.hasnans:
        return dates
    one_for_each = dict(zip(offsets, spelled, strict=True)).values()
    return dates.tz_convert(in_one_zone([pd.Timestamp(t) for t in one_for_each]).tz)


def _year_first(text: str, day_first: bool) -> str:
    if match := _YEAR_LAST.fullmatch(text):
        day, month = (match[1], match[2]) if day_first else (match[2], match[1])
        return f"{match[3]}-{month:0>2}-{day:0>2}{match[4] or ''}"
    return text


def _is_regular(dates: pd.DatetimeIndex, is_calendar: bool) -> bool:
    """Tell whether the dates are about evenly spaced, or one to a month."""
    if is_calendar:
        return not pd.Index(dates.year * 12 + dates.month).has_duplicates
    steps = np.diff(np.unique(dates.tz_localize(None).to_numpy()))
    return len(steps) > 0 and bool(steps.max() <= 4 * steps.min())
