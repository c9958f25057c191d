"""The clock and the memory of a stream that ChangeMonitor watches."""
