"""The kernels that move the coefficient paths, their scales and the error variance."""
