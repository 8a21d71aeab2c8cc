"""Warnings that point at the caller's own line.

A fit may run many calls deep inside a pipeline or a search, so no fixed ``stacklevel``
would do.
"""

import inspect
import warnings
from collections.abc import Iterable


def warn(messages: Iterable[str], prefix: str = "") -> tuple[str, ...]:
    """Issue UserWarnings from the first frame outside the libraries, and return them."""
    libraries = "skbreak", "sklearn", "joblib", "contextlib"
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in libraries:
        level += 1
        frame = frame.f_back
    texts = tuple(prefix + message for message in messages)
    for text in texts:
        warnings.warn(text, UserWarning, stacklevel=level)
    return texts
