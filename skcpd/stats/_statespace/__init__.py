"""State-space models: the Kalman filter, ARIMA and harmonics."""
