"""Changes in the shape of a repeating signal."""
