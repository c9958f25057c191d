"""State-space models: the Kalman filter, ARIMA, vector autoregressions, harmonics."""
