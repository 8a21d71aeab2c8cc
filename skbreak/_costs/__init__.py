"""The arithmetic of the statistics, and of the searches for the best partition.

A segment's cost is how badly one model fits it. A break is worth what two segments cost less
than their union. Nothing here knows of panels or p-values.
"""
