"""What a regime is like, and what changed at a break.

These stand below `_search`, since the default search asks how large a change is before it
allows a short regime.
"""
