"""Watching a stream: the model that whitens it, and the search for a shift."""
