"""A warning that points at the caller's own line."""

import inspect
import warnings

_LIBRARIES = ("skbreak", "sklearn", "joblib", "contextlib")


def warn(message: str) -> None:
    """Issue a UserWarning from the first frame outside the libraries."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, UserWarning, stacklevel=level)
