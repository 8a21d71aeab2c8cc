"""Checks of the user's parameters, and of the sizes that time and memory allow.

Each error names the parameter, quotes its value, and says what would do instead.
"""
