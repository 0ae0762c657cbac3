"""Priors with an indicator of inclusion for each coefficient."""
