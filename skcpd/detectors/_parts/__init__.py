"""The longer steps of single detectors, between their parameters and the algorithms."""
