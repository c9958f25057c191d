"""The published methods and their searches: arrays in, arrays out."""
