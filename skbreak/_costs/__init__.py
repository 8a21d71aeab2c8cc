"""Gaussian costs, Wald forms and the dynamic programme."""
