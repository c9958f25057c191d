"""Read and check a user's series once, as an array of floats with its times."""

from skcpd.io._series import TimeSeries, read_series

__all__ = ["TimeSeries", "read_series"]
