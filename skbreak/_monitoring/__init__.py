"""Following new rows, to raise an alarm when they leave a fitted model.

`filter` turns a row into surprises, `panel` and `series` sum those over the latest rows, and
`alarm_limits` says how large the sums may be. `tracker` holds the state from row to row.
"""
