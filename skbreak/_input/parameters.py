"""Checks of single parameters, with errors that quote the value and the bound."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state


def is_integer(value: Any) -> bool:
    """Tell whether ``value`` is an integer and not a boolean."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_auto(value: Any) -> bool:
    """Tell whether a parameter, which may be anything, is ``"auto"``."""
    return isinstance(value, str) and value == "auto"


def is_number(value: Any) -> bool:
    """Tell whether ``value`` is a real number and not a boolean."""
    return isinstance(value, Real) and not isinstance(value, bool)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    if isinstance(value, str) and value in choices:
        return value
    raise ValueError(f"{name} must be one of {_quoted(choices)}; got {value!r}.")


def check_integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    """Return ``value`` if it is an integer from ``low`` to ``high``."""
    if _is_in_range(value, low, high):
        return int(value)
    raise ValueError(f"{name} must be {_integers(low, high)}; got {value!r}.")


def check_integer_or_choice(
    name: str, value: Any, low: int, high: int | None, choices: Collection[str]
) -> int | str:
    """Return ``value`` if it is an integer in range or one of ``choices``."""
    if _is_in_range(value, low, high):
        return int(value)
    if isinstance(value, str) and value in choices:
        return value
    raise ValueError(
        f"{name} must be {_integers(low, high)} or one of {_quoted(choices)}; "
        f"got {value!r}."
    )


def check_number(name: str, value: Any, low: float, high: float) -> float:
    """Return ``value`` if it lies strictly between ``low`` and ``high``."""
    if is_number(value) and low < float(value) < high:
        return float(value)
    raise ValueError(f"{name} must be a number in ({low}, {high}); got {value!r}.")


def check_share(name: str, value: Any) -> float:
    """Return ``value`` if it is a number from 0 to 1."""
    if is_number(value) and 0 <= value <= 1:
        return float(value)
    raise ValueError(f"{name} must be a number from 0 to 1; got {value!r}.")


def check_flag(name: str, value: Any) -> bool:
    """Return ``value`` if it is a boolean."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise ValueError(f"{name} must be True or False; got {value!r}.")


def make_seed(random_state: Any) -> int:
    """Turn any ``random_state`` into one integer, from which all draws follow."""
    if _is_in_range(random_state, 0, None):
        return int(random_state)
    if random_state is None:
        random_state = check_random_state(None)  # NumPy's global generator
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return int.from_bytes(random_state.bytes(8), "little")
    raise ValueError(
        "random_state must be an integer of at least 0, a Generator, a RandomState "
        f"or None; got {random_state!r}."
    )


def _is_in_range(value: Any, low: int, high: int | None) -> bool:
    return is_integer(value) and low <= value and (high is None or value <= high)


def _integers(low: int, high: int | None) -> str:
    if high is None:
        return f"an integer of at least {low}"
    return f"an integer from {low} to {high:,}"


def _quoted(choices: Collection[str]) -> str:
    return ", ".join(map(repr, choices))
