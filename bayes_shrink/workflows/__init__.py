"""Backtests and comparisons, over any model."""
