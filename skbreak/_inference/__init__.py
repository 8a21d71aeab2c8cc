"""Stage 4 of a fit, the tests: did anything change in one segment of rows?

Each test has a module, with its statistic, its null distribution and its date. `base` says
what a test must do, and `table` lists them. `_search` decides on which segments they run.
"""
