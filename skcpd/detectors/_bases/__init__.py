"""Base classes that several detectors share."""
