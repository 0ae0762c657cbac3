"""Forecasts out of sample, scored against what happened."""

from bayes_shrink.workflows.backtest.run import backtest

__all__ = ["backtest"]
