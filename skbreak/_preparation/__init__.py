"""Stage 3 of a fit: from series as users have them to stationary ones.

The tests assume that a series keeps one mean and one variance until a break. Prices, trends,
cycles and moving averages do not. Each module here is one step that cures one of those, for
the series that need it. `base` says what a step must do, and `recipe` has their order.
"""
