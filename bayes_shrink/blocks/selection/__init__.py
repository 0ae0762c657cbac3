"""The block for priors that give each coefficient one of two variances: a spike's or a slab's."""
