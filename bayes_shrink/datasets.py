"""Small data sets that come with the package."""

from bayes_shrink.data.bundled import diabetes, growth, us_macro

__all__ = ["diabetes", "growth", "us_macro"]
