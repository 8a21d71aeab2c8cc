"""Where the breaks are, and how many."""

from ._exact import criterion_search, exact_search
from ._sample import Break, Method, Sample, Segment
from ._sequential import sequential_search

__all__ = [
    "Break",
    "Method",
    "Sample",
    "Segment",
    "criterion_search",
    "exact_search",
    "sequential_search",
]
