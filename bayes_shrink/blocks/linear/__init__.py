"""The block of a Gaussian linear model whose coefficients are a scale mixture of normals.

`LinearSweep` samples y ~ N(X b, sigma^2), where b_j ~ N(0, global * local_j), times sigma^2 if the
scaling is conjugate. With enough rows, X and y are replaced once by their QR triangle, so that a
sweep costs nothing in n. The moves, by module, with their cost:

- `coordinates`: each local variance with its coefficient integrated out, then that coefficient. It
  costs p min(n, p).
- `joint`: the global and error variances by a random walk, with all coefficients integrated out. A
  step costs a factorisation.
- `rue`, if p <= n: all coefficients, and during the back substitution the local variances, with
  half of the coefficients integrated out on average. It costs p^3.
- `bhattacharya`, if p > n: all coefficients. It costs n^2 p.
- `interweaving`: the global variance, with small coefficients non-centred and large ones centred.
  It costs p min(n, p).
- `conditionals`: the error variance, and the global one if there is no interweaving. It costs p.
- `swap`: which of two near-duplicates is large, with both integrated out. A pair costs min(n, p).
- `core`: the local variances of the 12 most active coefficients, several times, with all 12
  integrated out. It costs 12^3.

`schedule` sets the mix from n, p, the eigenvalues of the correlations and the prior's `SweepHints`.
Tuning adapts the walk's step sizes and chooses the core. Both are then fixed.

A prior far tighter than the data gives the posterior a second mode, at no effect. So chains start
with the global variance at the data's scale, and variances now and then try a leap of many orders
of magnitude.

Nothing is clipped or jittered. If a Cholesky factor loses too many digits, it is built again by
Givens rotations, which do not square the condition number.
"""
