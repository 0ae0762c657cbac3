"""Search and enumeration of models under a g-prior, with the coefficients integrated out."""
