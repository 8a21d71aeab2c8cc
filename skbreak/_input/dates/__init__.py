"""The labels of the rows, and the time that they tell.

`text` and `numbers` read dates that are written as such, and `labels` compares times of any
type. `timeline` puts the rows in order. `named` finds the rows that a parameter names.
"""
