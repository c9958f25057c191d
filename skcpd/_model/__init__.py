"""The one model: a regression with time series errors, in state space form."""
