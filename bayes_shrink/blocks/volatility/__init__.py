"""Stochastic volatility: the block that moves the log variances of any model's shocks."""
