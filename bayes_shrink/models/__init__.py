"""The models, a folder each: its PyMC builder, its sampler, and what reads its fits."""
