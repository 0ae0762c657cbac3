"""Kernels, the linker, the compile cache, sweeps and chains. The engine knows no statistics."""
