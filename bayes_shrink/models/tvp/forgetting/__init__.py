"""Dynamic model averaging and selection."""

from bayes_shrink.models.tvp.forgetting.function import dynamic_averaging

__all__ = ["dynamic_averaging"]
