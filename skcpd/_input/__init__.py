"""The door: whatever a user holds becomes a float array with times, once."""

from skcpd._input._series import TimeSeries, read_series

__all__ = ["TimeSeries", "read_series"]
