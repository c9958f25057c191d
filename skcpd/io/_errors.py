"""An error about one row, which a reader of files can restate as a line."""


class RowError(ValueError):
    """Its message says "row <row>", counting from 0."""

    def __init__(self, message: str, row: int = 0) -> None:
        super().__init__(message)
        self.row = row
