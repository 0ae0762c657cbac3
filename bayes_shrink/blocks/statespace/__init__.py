"""The Kalman filter and the simulation smoother of coefficients that change over time."""
