"""ChangeMonitor, and the clock and the memory of a stream."""
