"""Small data sets that come with the package."""

from bayes_shrink.data.bundled import diabetes, growth

__all__ = ["diabetes", "growth"]
