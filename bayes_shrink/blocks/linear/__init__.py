"""The block of a Gaussian linear model whose coefficients are a scale mixture of normals."""
