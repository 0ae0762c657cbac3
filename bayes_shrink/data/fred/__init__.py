"""Read the files of FRED-MD and FRED-QD, also after a spreadsheet has saved them again."""

from bayes_shrink.data.fred.reader import read_fred

__all__ = ["read_fred"]
