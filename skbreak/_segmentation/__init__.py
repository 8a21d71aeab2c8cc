"""Where the breaks are, and how many."""

from ._auto import AutoSearch
from ._chance import Chance, compare_with_chance
from ._search import SEQUENTIAL, Search

__all__ = ["SEQUENTIAL", "AutoSearch", "Chance", "Search", "compare_with_chance"]
