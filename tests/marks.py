"""Helpers that leave some cases of a parametrised test to ``make calibrate``."""

import pytest


def thorough(*values, **options):
    """One case that ``make test`` leaves out."""
    return pytest.param(*values, marks=pytest.mark.thorough, **options)


def thorough_except(cases, *ordinary):
    """All of ``cases``, of which ``make test`` runs only the ``ordinary`` ones."""
    cases = list(cases)
    assert all(case in cases for case in ordinary), "an ordinary case is misspelt"
    spread = [(case, case if isinstance(case, tuple) else (case,)) for case in cases]
    return [case if case in ordinary else thorough(*values) for case, values in spread]
