"""Compilation, prefix sums, columns, gaps and spikes."""
