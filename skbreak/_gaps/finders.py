"""All the ways in which a gap may have been filled.

Each finder looks at whole series, and returns the cells that its way of filling explains
better than the data could. A new way needs a module, and an entry here.
"""

from .._arrays import Array
from .._factors.moments import Moments
from .base import Filled
from .constants import find_constants
from .lines import find_lines
from .repeats import find_repeats
from .slips import find_slips
from .zeros import find_zeros

_FINDERS = find_constants, find_zeros, find_repeats, find_lines, find_slips


def find_filled(values: Array, moments: Moments) -> list[Filled]:
    """Return the cells of a panel that hold no data. A column may come up several times."""
    return [each for find in _FINDERS for each in find(values, moments)]
