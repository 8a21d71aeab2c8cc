"""Where the breaks are, and how many."""

from ._chance import Chance, compare_with_chance
from ._search import SEQUENTIAL, Search

__all__ = ["SEQUENTIAL", "Chance", "Search", "compare_with_chance"]
