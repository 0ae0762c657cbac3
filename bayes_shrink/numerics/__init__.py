"""Linear algebra, random variates, laws of variances and slice steps, for use in kernels."""
