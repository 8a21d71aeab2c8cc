"""Stage 1 of a fit: the cells that were filled in, and hold no data.

People fill gaps before they pass a table on: with zeros, a code, a mean, the last value or a
straight line. A stretch of such cells is calmer or wilder than its series, and would pass for
a break. Each module here recognises one way of filling, and `finders` runs them all.
"""
