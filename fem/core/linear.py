"""Sparse symmetric systems, factorised once for all right-hand sides."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, tril

from geometry.arrays import Array

Inverse = Callable[[Array], Array]
_NESTED_DISSECTION_FROM = 4_000
"""In 3D. In 2D it takes longer to find than it saves over CHOLMOD's own ordering, even at a million unknowns."""
# Very flat cells can leave a matrix indefinite by rounding. LU is too dear in 3D; corrections undo a small shift.
_SHIFTS = {2: (0.0,), 3: (0.0, 1e-15, 1e-14)}
_MOST_KEPT = 1_000_000  # entries


class ConditioningError(ArithmeticError):
    """Rounding has swamped the system: its coefficients or cell sizes span too many orders of magnitude."""


def factorise(matrix: csr_array, dim: int, cell_rows: Array | None = None) -> Inverse:
    """`cell_rows` (cells, n) speeds up the ordering. It lists each cell's rows, with one past the last for none."""
    if matrix.shape[0] == 0:
        return lambda rhs: rhs
    order = _dissection(matrix, cell_rows) if dim == 3 and matrix.shape[0] > _NESTED_DISSECTION_FROM else None
    if np.iscomplexobj(matrix.data):
        return _lu(matrix, order)
    for shift in _SHIFTS[dim]:
        with suppress(ArithmeticError):
            lower = tril((matrix + diags_array(shift * matrix.diagonal()) if shift else matrix).T, format="coo")
            return Cholesky(matrix.shape[0], order).factorised(lower.data, lower.row, lower.col)
    return _lu(matrix, order)


class Cholesky:
    """Of real matrices that all have their entries in the same places, which are analysed once."""

    def __init__(self, size: int, order: Array | None = None) -> None:
        self._size, self._order = size, order
        self._factor: Any = None
        self._stored: Any = None

    def factorised(self, values: Array, rows: Array, columns: Array) -> Inverse:
        """From entries that add up to the lower triangle. The factors take the place of the ones before."""
        import cvxopt
        from cvxopt import cholmod

        shape, stored = (self._size, self._size), self._stored
        if stored is None:
            indices = (cvxopt.matrix(index.astype(np.int64, copy=False)) for index in (rows, columns))
            stored = cvxopt.spmatrix(cvxopt.matrix(values), *indices, shape)
            self._stored = stored if len(values) < _MOST_KEPT else None
        else:  # SciPy adds up and sorts several times faster, into the same order
            stored.V = cvxopt.matrix(csc_array((values, (rows, columns)), shape).data)
        if self._factor is None:
            given = {} if self._order is None else {"p": cvxopt.matrix(self._order)}
            self._factor = cholmod.symbolic(stored, **given)
        cholmod.numeric(stored, self._factor)
        return self._solve

    def _solve(self, rhs: Array) -> Array:
        import cvxopt
        from cvxopt import cholmod

        if np.iscomplexobj(rhs):
            return self._solve(rhs.real) + 1j * self._solve(rhs.imag)
        solution = cvxopt.matrix(np.asfortranarray(rhs))
        cholmod.solve(self._factor, solution)
        return np.asarray(solution)


def _dissection(matrix: csr_array, cell_rows: Array | None) -> Array:
    """Unknowns that belong to the same cells are ordered as one (Ashcraft 1995)."""
    import pymetis

    if cell_rows is None:
        groups, graph = np.arange(matrix.shape[0]), abs(matrix) + abs(matrix.T)
    else:
        starts = np.arange(0, cell_rows.size + 1, cell_rows.shape[1])
        shape = matrix.shape[0] + 1, len(cell_rows)
        holders = csc_array((np.ones(cell_rows.size, int), cell_rows.ravel(), starts), shape).tocsr()[:-1]
        signatures = holders @ np.random.default_rng(0).integers(2**40, size=holders.shape[1])
        _, first, groups = np.unique(signatures, return_index=True, return_inverse=True)
        groups, leaders = np.argsort(np.argsort(first))[groups], holders[np.sort(first)]  # kept local in memory
        graph = leaders @ leaders.T
    graph.setdiag(0)
    graph.eliminate_zeros()
    if not graph.nnz:
        return np.arange(len(groups))
    adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
    places = np.asarray(pymetis.nested_dissection(adjacency, vweights=np.bincount(groups))[1])
    return np.argsort(places[groups], kind="stable")


def _lu(matrix: csr_array, order: Array | None) -> Inverse:
    from scipy.sparse.linalg import splu

    ordered, ordering = (matrix, "MMD_AT_PLUS_A") if order is None else (matrix[order][:, order], "NATURAL")
    try:
        factor = splu(ordered.tocsc(), ordering, diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise ConditioningError from error
    return lambda rhs: factor.solve(rhs) if order is None else factor.solve(rhs[order])[np.argsort(order)]
