"""Draws from a null distribution, and the p-values that they give.

A draw is the statistic of a sample that is like the user's but has no break. A p-value is the
share of draws that reach the observed statistic.
"""
