"""What is known once the breaks are.

That is the regimes' models, the path of the loadings, the series that moved, and any
reasons for doubt. Nothing here moves a date.
"""
