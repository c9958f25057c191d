"""Rules that decide which changes are real."""
