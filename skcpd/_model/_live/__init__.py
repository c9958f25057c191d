"""The model on a live stream: what it keeps of the past, and how it watches new rows."""
