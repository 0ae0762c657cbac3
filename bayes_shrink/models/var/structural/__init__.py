"""Structural analysis of a fitted VAR: shocks, impulse responses and decompositions."""
