"""Dense linear algebra for kernels, on C-ordered arrays, through SciPy's BLAS and LAPACK."""

import math

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.engine.native import compiled, inner, reduction

# A Cholesky pivot that is this small a part of its diagonal entry has lost 9 of its 16 digits.
_TRUSTED_PIVOT = 1e-9
_LOWER, _NOT_TRANSPOSED, _VECTORS = ord("L"), ord("N"), ord("V")


def _routine(library: str, name: str, arguments: int) -> types.ExternalFunction:
    """Bind a routine by name. Numba cannot cache code that holds an address."""
    symbol = f"bayes_shrink_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    return types.ExternalFunction(symbol, types.void(*[types.uintp] * arguments))


_dpotrf = _routine("lapack", "dpotrf", 5)
_dsyev = _routine("lapack", "dsyev", 9)
_dsyrk = _routine("blas", "dsyrk", 10)


@reduction
def dot(a: Vector, b: Vector) -> float:
    """Return a'b."""
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@inner
def dot_after_diagonal(u: Matrix, j: int, x: Vector) -> float:
    """Return the sum of U[j, i] x[i] over i > j."""
    return dot(u[j, j + 1 : x.size], x[j + 1 :])


@inner
def add_multiple(y: Vector, factor: float, x: Vector) -> None:
    """Add ``factor * x`` to the first ``x.size`` entries of y."""
    for i in range(x.size):
        y[i] += factor * x[i]


@compiled
def add_crossproduct(total: Matrix, rows: Matrix) -> None:
    """Add ``rows.T @ rows`` to the upper triangle of ``total``."""
    letters = np.empty(2, np.uint8)
    letters[0], letters[1] = _LOWER, _NOT_TRANSPOSED
    sizes = np.empty(2, np.int32)
    sizes[0], sizes[1] = rows.shape[1], rows.shape[0]
    one = np.empty(1)
    one[0] = 1.0
    uplo, n, unit = letters.ctypes.data, sizes.ctypes.data, one.ctypes.data
    transposed, k = letters[1:].ctypes.data, sizes[1:].ctypes.data
    _dsyrk(uplo, transposed, n, k, unit, rows.ctypes.data, n, unit, total.ctypes.data, n)
    _keep_alive(letters, sizes, one)


@compiled
def cholesky(a: Matrix) -> bool:
    """Overwrite the upper triangle of A by U, with U'U = A. Say whether U is accurate."""
    size = a.shape[0]
    diagonal = np.empty(size)
    for j in range(size):
        diagonal[j] = a[j, j]
    letter = np.empty(1, np.uint8)
    letter[0] = _LOWER
    sizes = np.empty(2, np.int32)
    sizes[0] = size
    n = sizes.ctypes.data
    _dpotrf(letter.ctypes.data, n, a.ctypes.data, n, sizes[1:].ctypes.data)
    _keep_alive(letter, sizes, diagonal)
    accurate = sizes[1] == 0
    for j in range(size):
        accurate &= a[j, j] ** 2 > _TRUSTED_PIVOT * diagonal[j]
    return accurate


@compiled
def eigendecompose(a: Matrix) -> Vector:
    """Return the eigenvalues of A, given its upper triangle. Its rows become the eigenvectors."""
    values, work = np.empty(a.shape[0]), np.empty(3 * a.shape[0] + 1)
    letters, sizes = np.empty(2, np.uint8), np.empty(3, np.int32)
    letters[0], letters[1], sizes[0], sizes[1] = _VECTORS, _LOWER, values.size, work.size
    job, uplo, n = letters.ctypes.data, letters[1:].ctypes.data, sizes.ctypes.data
    room, info = sizes[1:].ctypes.data, sizes[2:].ctypes.data
    if values.size:
        _dsyev(job, uplo, n, a.ctypes.data, n, values.ctypes.data, work.ctypes.data, room, info)
    _keep_alive(letters, sizes, work)
    return values


@inner
def invert(a: Matrix) -> None:
    """Overwrite a small positive definite matrix by its inverse, by Gauss-Jordan elimination."""
    for j in range(a.shape[0]):
        row, pivot = a[j], 1.0 / a[j, j]
        row[j] = 1.0
        for k in range(row.size):
            row[k] *= pivot
        for i in range(row.size):
            if i != j:
                factor = -a[i, j]
                add_multiple(a[i], factor, row)
                a[i, j] = factor * pivot


@inner
def absorb_row(u: Matrix, row: Vector) -> None:
    """Add ``row row'`` to U'U by Givens rotations, using up ``row``.

    Building a factor this way is slower than `cholesky`, but never squares the condition number.
    """
    for j in range(row.size):
        if row[j] != 0.0:
            length = math.hypot(u[j, j], row[j])
            cos, sin = u[j, j] / length, row[j] / length
            for i in range(j, row.size):
                u[j, i], row[i] = cos * u[j, i] + sin * row[i], cos * row[i] - sin * u[j, i]


@inner
def forward_solve(u: Matrix, b: Vector) -> None:
    """Overwrite b by the solution of U'x = b."""
    for j in range(b.size):
        b[j] /= u[j, j]
        add_multiple(b[j + 1 :], -b[j], u[j, j + 1 : b.size])


@inner
def back_solve(u: Matrix, b: Vector) -> None:
    """Overwrite b by the solution of Ux = b."""
    for j in range(b.size - 1, -1, -1):
        b[j] = (b[j] - dot_after_diagonal(u, j, b)) / u[j, j]


@inner
def _keep_alive(*arrays: np.ndarray) -> None:
    """Numba frees an array after its last use, and taking its address does not count as one."""
