"""Type aliases that every layer shares."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# Samples of factors, shaped (n_factors, n_draws, n_rows), so that arithmetic on
# one factor runs over every draw and date at once.
Stack: TypeAlias = NDArray[Any]
