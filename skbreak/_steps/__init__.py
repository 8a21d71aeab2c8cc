"""Stage 2 of a fit: the rows at which many series plainly jump, or their trends turn.

These changes show in any plot, and need neither factors nor stationary series. They are found
before the preparation, which would otherwise take a jump for wandering and erase it.
"""
