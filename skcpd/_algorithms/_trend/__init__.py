"""Lines, smooth transitions and fuzzy change periods."""
