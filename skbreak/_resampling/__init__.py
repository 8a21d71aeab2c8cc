"""Draws from a null distribution, and the p-values that they give."""
