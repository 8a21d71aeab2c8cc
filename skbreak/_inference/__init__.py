"""A module for each test, with its statistic, its null and its date."""
