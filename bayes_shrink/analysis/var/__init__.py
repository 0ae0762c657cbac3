"""Forecasts, structural analysis and pictures of a fitted vector autoregression."""
