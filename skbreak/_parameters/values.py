"""Checks of single parameters, with errors that quote the value and the bound.

Each returns the value in a plain Python type. A boolean is never taken for a number.
"""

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


def check_integer(
    name: str,
    value: Any,
    low: int,
    high: int | None = None,
    choices: Collection[str] = (),
) -> Any:
    """Return ``value`` if it is an integer from ``low`` to ``high``, or among ``choices``."""
    if is_integer(value) and low <= value and (high is None or value <= high):
        return int(value)
    if isinstance(value, str) and value in choices:
        return value
    bounds = f"of at least {low}" if high is None else f"from {low} to {high:,}"
    others = f" or one of {_quoted(choices)}" if choices else ""
    raise ValueError(f"{name} must be an integer {bounds}{others}; got {value!r}.")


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
    if is_integer(random_state) and random_state >= 0:
        return int(random_state)
    if random_state is None:
        random_state = check_random_state(None)  # NumPy's global generator
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return int.from_bytes(random_state.bytes(8), "little")
    raise ValueError(
        "random_state must be an integer of at least 0, a Generator, a RandomState "
        f"or None; got {random_state!r}."
    )


def _quoted(choices: Collection[str]) -> str:
    return ", ".join(map(repr, choices))
