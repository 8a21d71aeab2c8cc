"""Stage 4 of a fit, the searches: where the breaks are, and how many.

A test says whether one segment has a break. A search chooses the segments, and shares
``alpha`` among them. `detect` is the way in, and `auto` is the default search.
"""
