"""A table's way through the stages of a fit, up to the tests.

The stages are `_gaps`, `_steps`, `_preparation` and `_inference`, and know only arrays. The
modules here give them a table with its dates, and `samples.make_sample` calls them in turn.
"""
