"""The published samplers, one a file. `algorithms` imports each only when it is named.

Each samples the builder's own model. What a paper adds to that model, such as a slice variable, is
drawn afresh in every sweep. What it leaves out, such as the lasso's local scales, is drawn last.
"""
