"""Where a row that comes after the fit lies in time.

It may be a fitted row again, a held-out row between fitted ones, or a later row. Its regime
depends on that, and so do its trend and its difference. Dates tell, if there are any.
Otherwise a row is recognised by its values.
"""
