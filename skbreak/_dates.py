"""Dates written as text, read without ever guessing between day and month."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

_YEAR_LAST = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d{2})([ T]\d+:.*)?")
_YEAR_FIRST = re.compile(r"\d{4}([/.-]\d{1,2}){1,2}([ T]\d+:.*)?|(18|19|20)\d{6}")
_YEAR_AND_MONTH = re.compile(r"(\d{4})[mM:](\d{1,2})|(\d{1,2})[/.-](\d{4})")
_QUARTER = re.compile(r"(\d{4})[ :-]?[qQ]([1-4])|[qQ]([1-4])[ -]?(\d{4})")
_MONTH_NAME = re.compile(
    r"(?=.*\d\d).*(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?"
    r"|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?)(?![a-z]).*",
    re.IGNORECASE,
)
_PATTERNS = (_YEAR_LAST, _YEAR_FIRST, _YEAR_AND_MONTH, _QUARTER, _MONTH_NAME)
_UTC_OFFSET = re.compile(r".*:\d\d(\.\d+)? ?(Z|[+-]\d\d:?\d\d)")


def looks_like_date(text: str) -> bool:
    """Tell whether ``text`` is spelled as a date, valid or not."""
    return any(pattern.fullmatch(text.strip()) for pattern in _PATTERNS)


def parse_dates(texts: Sequence[str], *, is_calendar: bool = False) -> pd.DatetimeIndex:
    """Read dates, or raise a ValueError that quotes the one at fault.

    ``is_calendar`` says that the rows are past months or quarters, one each. That
    settles which number is the month, and the century of a two-digit year.
    """
    texts = [text.strip() for text in texts]
    for text in texts:
        if not looks_like_date(text):
            raise _not_a_date(text)
    spelled = [_with_full_year(text, is_calendar) for text in texts]
    readings = [_read(spelled, day_first=False)]
    if any(_YEAR_LAST.fullmatch(text) for text in spelled):
        readings.append(_read(spelled, day_first=True))
    valid = [dates for dates in readings if not dates.hasnans]
    if not valid:
        closest = min(readings, key=lambda dates: np.sum(dates.isna()))
        raise _not_a_date(texts[closest.isna().argmax()])
    if len(valid) == 1 or valid[0].equals(valid[1]):
        return valid[0]
    regular = [dates for dates in valid if _is_regular(dates, is_calendar)]
    if len(regular) == 1:
        return regular[0]
    raise ValueError(
        f"The date {texts[(valid[0] != valid[1]).argmax()]!r} could be month first or "
        "day first, and the others do not settle it. Write the dates as YYYY-MM-DD, "
        "or convert them with pandas.to_datetime(..., format=...)."
    )


def _not_a_date(text: str) -> ValueError:
    return ValueError(
        f"{text!r} stands among dates but cannot be read as one. Remove that row, or "
        "write all dates as YYYY-MM-DD."
    )


def _with_full_year(text: str, is_past: bool) -> str:
    is_numeric = _YEAR_LAST.fullmatch(text)
    year = is_numeric[3] if is_numeric else None
    if not is_numeric and not re.search(r"\d{4}", text):
        year = re.findall(r"\d\d", text)[-1]
    if year is None or len(year) == 4:
        return text
    if not is_past:
        raise ValueError(
            f"The date {text!r} does not give its century. Write the dates as "
            "YYYY-MM-DD, or convert them with pandas.to_datetime(..., format=...)."
        )
    latest = pd.Timestamp.now().year + 1
    start = is_numeric.start(3) if is_numeric else text.rindex(year)
    return f"{text[:start]}{latest - (latest - int(year)) % 100}{text[start + 2 :]}"


def _read(texts: list[str], day_first: bool) -> pd.DatetimeIndex:
    spelled = [_year_first(text, day_first) for text in texts]
    has_names = any(_MONTH_NAME.fullmatch(text) for text in spelled)
    return pd.DatetimeIndex(
        pd.to_datetime(
            spelled,
            format="mixed" if has_names else "ISO8601",
            errors="coerce",
            # Offsets change with summer time, and only UTC can hold them all.
            utc=any(_UTC_OFFSET.fullmatch(text) for text in spelled),
        )
    )


def _year_first(text: str, day_first: bool) -> str:
    if match := _YEAR_LAST.fullmatch(text):
        day, month = (match[1], match[2]) if day_first else (match[2], match[1])
        return f"{match[3]}-{month:0>2}-{day:0>2}{match[4] or ''}"
    if match := _YEAR_AND_MONTH.fullmatch(text):
        return f"{match[1] or match[4]}-{match[2] or match[3]:0>2}-01"
    if match := _QUARTER.fullmatch(text):
        return f"{match[1] or match[4]}-{3 * int(match[2] or match[3]) - 2:02}-01"
    return text


def _is_regular(dates: pd.DatetimeIndex, is_calendar: bool) -> bool:
    """Tell whether the dates are about evenly spaced, or one to a month."""
    if is_calendar:
        return not pd.Index(dates.year * 12 + dates.month).has_duplicates
    steps = np.diff(np.unique(dates.tz_localize(None).to_numpy()))
    return len(steps) > 0 and bool(steps.max() <= 4 * steps.min())
