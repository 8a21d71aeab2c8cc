"""Reading what the user passed: a table, its dates, a target and weights.

Any container becomes a matrix of numbers with names and labels. Nothing is guessed: input
that could mean two things gets an error, and the caller's data is never changed.
"""
