"""The parts of `skcpd.metrics`."""
