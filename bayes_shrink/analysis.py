"""Keeps ``bayes_shrink.analysis.backtest.result.Backtest``, a documented path, importable.

Pickles of a `Backtest` name that path too.
"""

import sys

from bayes_shrink.workflows import backtest
from bayes_shrink.workflows.backtest import result

sys.modules[f"{__name__}.backtest"] = backtest
sys.modules[f"{__name__}.backtest.result"] = result
