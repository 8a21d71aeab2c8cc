"""What scikit-learn's conventions need: base classes, pipelines, routing and refits.

The public estimators check their arguments and store their results. All else that they need
to behave as estimators is here.
"""
