"""Seasonal patterns: STL, the evidence for a period, and steps beneath a season."""
