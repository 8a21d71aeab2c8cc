"""Fitted state as plain data, so that a pickle names no private class.

A fitted estimator holds records: named tuples and dataclasses that are marked `stored`. In a
pickle each is a dict of its fields, with its class's name under ``"record"``. So a record
can move to another module freely. To rename it, or to change its fields, takes a step in
`_migrations`.
"""

from typing import Any, TypeVar

_Record = TypeVar("_Record", bound=type)
_CLASSES: dict[str, type] = {}


def stored(cls: _Record) -> _Record:
    """Mark a class as a record that pickles hold."""
    _CLASSES[cls.__name__] = cls
    return cls


def to_plain(value: Any) -> Any:
    """Turn the records in a value into dicts."""
    kind = type(value)
    if _CLASSES.get(kind.__name__) is kind:
        fields = {name: to_plain(getattr(value, name)) for name in kind.__match_args__}
        return {"record": kind.__name__, **fields}
    return kind(map(to_plain, value)) if kind in (list, tuple) else value


def from_plain(value: Any) -> Any:
    """Undo `to_plain`."""
    kind = type(value)
    if kind is dict and "record" in value:
        fields = {name: from_plain(field) for name, field in value.items()}
        return _CLASSES[fields.pop("record")](**fields)
    return kind(map(from_plain, value)) if kind in (list, tuple) else value
