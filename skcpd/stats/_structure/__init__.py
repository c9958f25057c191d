"""The terms, search and description behind AutoSegmenter."""
