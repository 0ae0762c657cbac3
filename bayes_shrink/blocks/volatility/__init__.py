"""Stochastic volatility: the block that moves the log variances of any model's shocks.

It takes the shocks with a row for each series. It proposes the persistence and the scale with the
level and the path integrated out by a Kalman filter, under a mixture of ten normals, and accepts by
the true density. Exact steps at single dates and interweaving follow.
``priors/machinery/log_variances.py`` is its PyMC side.
"""
