"""The plots that only a regression has."""
