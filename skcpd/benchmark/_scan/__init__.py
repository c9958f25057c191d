"""`scan`: one estimator on a collection, with q-values, a ranking and a report."""
