"""Fits for 1-D traces, small enough for dense linear algebra and Newton's method.

Everything here counts in samples, on data scaled to unit variance.
"""
