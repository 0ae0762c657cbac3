"""Kernels, the linker, the compile cache, sweeps and chains. It knows no statistics."""
