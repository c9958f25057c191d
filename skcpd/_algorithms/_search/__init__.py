"""Searches for where a series might change."""
