"""Errors planted in a copy of the source, one at a time, which the default tests must catch.

``make mutants`` tries all of them, and ``python -m tests.mutants PATTERN`` some. Neither is in CI.

Choose a new error before you know whether it is caught. If it is missed, sharpen the tests, and
leave the error as it is.
"""
