"""Seasonal patterns: STL, fixed patterns, and the evidence for a period."""
