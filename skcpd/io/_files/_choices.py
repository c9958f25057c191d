"""The options of `read_table` that take one of two words.

They stand apart so that the command's help can list them without importing pandas.
"""

CHOICES = {
    "decimal": (".", ","),
    "orientation": ("down", "across"),
    "percent": ("number", "fraction"),
}
