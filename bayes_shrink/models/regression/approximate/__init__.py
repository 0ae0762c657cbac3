"""Coordinate ascent, EM and rotation: methods that iterate, and draw nothing until they end.

They read the prior through `Prior.mixture`: one or two laws, a shared scale, and the odds of
inclusion. `grids` makes any law a finite mixture of normals, and `inference.ascent` speeds up a
monotone step, keeping a leap only if it gains. So a new scale mixture gets all three methods with
no further code.
"""
