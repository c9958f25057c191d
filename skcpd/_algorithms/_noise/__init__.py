"""Models of the noise: autoregression, the TAVC and scales."""
