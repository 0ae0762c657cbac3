"""The kernels of a VAR's sweep."""
