"""Vector autoregressions."""

from bayes_shrink.models.var.builder import var

__all__ = ["var"]
