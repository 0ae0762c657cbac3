"""The FRED-QD and FRED-MD panels of the VAR study and benchmarks (McCracken and Ng 2016, 2020)."""

import pandas as pd

import bayes_shrink as bs

QUARTERLY = [  # output, labour, prices and finance, from slow to fast
    *("GDPC1", "PCECC96", "GPDIC1", "PRFIx", "GCEC1", "INDPRO", "CUMFNS", "PAYEMS", "UNRATE"),
    *("AWHMAN", "HOUST", "GDPCTPI", "PCECTPI", "CPIAUCSL", "CES0600000008", "FEDFUNDS", "GS1"),
    *("GS10", "BAA10YM", "M2REAL"),
]
SEVEN = ["GDPC1", "PCECC96", "GPDIC1", "PAYEMS", "GDPCTPI", "CES0600000008", "FEDFUNDS"]


def quarterly(path: str, last: str) -> pd.DataFrame:
    """The twenty series from 1960 to the year ``last``, transformed by their codes."""
    return bs.read_fred(path).loc["1960":last, QUARTERLY]


def monthly(path: str) -> pd.DataFrame:
    """All series that are complete from 1960 to 2022, transformed by their codes."""
    return bs.read_fred(path).loc["1960":"2022"].dropna(axis=1)
