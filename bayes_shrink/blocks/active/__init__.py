"""Sweeps that move the included coefficients alone, for slabs that are not normal mixtures."""
