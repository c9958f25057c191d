"""``skcpd monitor``: watch a file that grows, and keep the monitors between runs."""
