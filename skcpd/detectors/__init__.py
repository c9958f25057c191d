"""One private module a detector; import the classes from `skcpd`."""
