"""From a panel to factors and residuals.

A factor model writes each series as a weighted sum of a few common factors, plus noise. The
factors are the leading principal components. `segment` is the way in for the tests.
"""
