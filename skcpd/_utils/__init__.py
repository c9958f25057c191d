"""Small helpers that know nothing of change points."""
