"""Numerical constants that several parts of the model share."""

TINY = 1e-200
"""Added to a sum of squares that may be zero, before a division or a logarithm."""
NEGLIGIBLE_WEIGHT = 1e-12
"""The weight of an outlier in a mean, so that a segment of outliers alone still has one."""
NORMAL_MAD = 0.675
"""The median absolute value of a standard normal variable."""
NORMAL_MEDIAN_SQUARE = 0.455
"""The median of its square."""
