"""The smallest model: y is normal about a level. It shows all that a new model must bring."""

from bayes_shrink.inference.registry import ModelEntry, register
from tests.toy_model.builder import NAME, level
from tests.toy_model.fit import LevelFit, score_window

__all__ = ["level"]

register(ModelEntry(NAME, LevelFit, "Use bs.summary.", ("level", "sigma"), backtest=score_window))
