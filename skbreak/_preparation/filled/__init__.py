"""Finders of the cells that were filled in, and hold no data."""
