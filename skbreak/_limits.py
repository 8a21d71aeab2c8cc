"""Limits on size, beyond which a call is refused before it exhausts time or memory."""

MAX_ROWS = 2_000_000
MAX_FACTORS = 50
MAX_DRAWS = 1_000_000
MAX_BREAKS = 100
# The exact search takes time in proportion to the square of the rows, and the
# joint test's bootstrap repeats it for every draw.
MAX_EXACT_ROWS = 20_000
MAX_JOINT_BOOTSTRAP_ROWS = 5_000
# Rows times moments of the factors, for the methods that hold them all (1.6 GB).
MAX_SCORES = 200_000_000
