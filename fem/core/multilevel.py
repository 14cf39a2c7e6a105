"""Conjugate gradients for systems too large to factorise.

The preconditioner is Gauss-Seidel on all unknowns around a solve for the linear functions (Mandel 1990; for the
multipliers of the dual problem, Cockburn, Dubois, Gopalakrishnan and Tan 2014). Gauss-Seidel does not smooth along a
stretched cell, so the unknowns of those are solved for together. They form thin tubes and sheets, with little fill.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from fem.core.constraints import Constraints, Ties
from fem.core.linear import Inverse, factorise
from geometry.arrays import Array

_STRETCHED = 200.0
"""The ratio of a cell's stiffest to its softest gradient; about 3 for a cell of good shape."""
_REGULAR = {
    2: np.array([[2, 0], [-1, 3**0.5], [-1, -(3**0.5)]]),
    3: np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]),
}
"""The vertices of a regular simplex."""
_MOST_FACTORISED_VERTICES, _COARSEST = 3_000, 500
_MOST_ITERATIONS = 300


class StalledError(ArithmeticError):
    """The iteration does not converge in reasonable time."""


def stretched_cells(matrices: Array, places: Array) -> Array:
    """Flags, from the cell matrices and the barycentric places of their unknowns; anisotropic materials count too."""
    slopes = places @ _REGULAR[places.shape[1] - 1]
    products = matrices.reshape(len(matrices), -1) @ np.kron(slopes, slopes)
    if slopes.shape[1] == 2:
        a, b, _, d = products.T / (products[:, 0] + products[:, 3])
        return np.asarray((_STRETCHED + 2) * (a * d - b**2) < 1)
    a, b, c, _, d, e, _, _, f = products.T / products[:, ::4].sum(axis=1)
    minors, determinant = (
        a * d + a * f + d * f - b**2 - c**2 - e**2,
        a * (d * f - e**2) - b * (b * f - 2 * c * e) - c**2 * d,
    )
    return np.asarray(minors > (_STRETCHED + 6) * determinant)  # the trace times that of the inverse


def linear_functions(dofs: Array, places: Array, constraints: Constraints, active: Array) -> csr_array:
    """(active unknowns, vertices): the continuous piecewise linear functions that obey the constraints."""
    at_vertex = [np.flatnonzero(own > 1 - 1e-9) for own in places.T]
    corners = dofs[:, [own[0] for own in at_vertex]]
    ties = Ties(constraints.count)
    for corner, own in zip(corners.T, at_vertex, strict=True):
        for other in dofs[:, own[1:]].T:
            signs = constraints.signs[corner] * constraints.signs[other]
            for sign in (1, -1):
                ties.link(constraints.classes[corner[signs == sign]], constraints.classes[other[signs == sign]], sign)
    ties.fix(np.arange(constraints.free, constraints.count))
    vertices = ties.resolve()
    example = np.empty(constraints.count, int)
    example[constraints.classes[dofs].ravel()] = np.arange(dofs.size)
    cells, local = np.divmod(example[active], dofs.shape[1])
    rows, corner = np.nonzero((places != 0).take(local, axis=0))
    cells, local = cells[rows], local[rows]
    at_corner = corners[cells, corner]
    around = constraints.classes[at_corner]
    signs = constraints.signs[at_corner] * vertices.signs[around] * constraints.signs[dofs[cells, local]]
    kept = vertices.classes[around] < vertices.free
    numbers = vertices.classes[around[kept]]
    used = np.bincount(numbers) > 0
    rows, columns, weights = rows[kept], (np.cumsum(used) - 1)[numbers], (places[local, corner] * signs)[kept]
    indices = rows.astype(np.int32), columns.astype(np.int32)
    return csr_array((weights, indices), shape=(len(active), int(used.sum())))


def _vertex_solver(matrix: csr_array, dim: int, exact: bool) -> Inverse:
    if exact or dim == 2 or matrix.shape[0] <= _MOST_FACTORISED_VERTICES:
        return factorise(matrix, dim)
    import pyamg

    strength = "classical", {"theta": 0.25, "norm": "min"}
    before, after = (("gauss_seidel", {"sweep": sweep}) for sweep in ("forward", "backward"))
    cycle = pyamg.ruge_stuben_solver(
        matrix, strength, presmoother=before, postsmoother=after, max_coarse=_COARSEST, coarse_solver="splu"
    ).aspreconditioner()
    return lambda rhs: cycle @ rhs


@dataclass(frozen=True, eq=False)
class Iterated:
    values: Array
    left: Array
    """For each column, an estimate of the energy of its error."""
    iterations: int


class TwoLevel:
    """Set up once for all right-hand sides."""

    def __init__(self, dim: int, matrix: csr_array, linear: csr_array, stretched: Array) -> None:
        """`stretched` lists the unknowns of the stretched cells."""
        self.matrix, self._linear, self._stretched = matrix, linear, stretched
        self._forces = matrix @ linear
        many = len(stretched) > 0.02 * matrix.shape[0]  # algebraic multigrid does not cope with their wrong signs
        self._on_vertices = _vertex_solver(csr_array(linear.T.tocsr() @ self._forces), dim, exact=many)
        self._rows = matrix[stretched]
        self._on_stretched = factorise(self._rows[:, stretched], dim)

    def _precondition(self, residual: Array) -> Array:
        from pyamg.relaxation.relaxation import gauss_seidel

        values = np.zeros_like(residual)

        def settle_stretched() -> None:
            values[self._stretched] += self._on_stretched((residual[self._stretched] - self._rows @ values)[:, None])[
                :, 0
            ]

        gauss_seidel(self.matrix, values, residual, sweep="forward")
        settle_stretched()
        values += self._linear @ self._on_vertices((residual @ self._linear - values @ self._forces)[:, None])[:, 0]
        settle_stretched()
        gauss_seidel(self.matrix, values, residual, sweep="backward")
        return values

    def _iterate(self, residual: Array, reduction: float, enough: float) -> tuple[Array, float, int]:
        values, direction = np.zeros_like(residual), self._precondition(residual)
        left = float(residual @ direction)
        enough = max(enough, reduction * left)
        for iteration in range(_MOST_ITERATIONS):
            if abs(left) <= enough:
                return values, abs(left), iteration
            force = self.matrix @ direction
            step = left / (direction @ force)
            values += step * direction
            residual -= step * force
            preconditioned, before = self._precondition(residual), left
            left = float(residual @ preconditioned)
            direction = preconditioned + left / before * direction
        raise StalledError

    def solve(self, rhs: Array, reduction: float, enough: Array) -> Iterated:
        """Until the energy of each column's error has fallen by `reduction`, or to `enough`."""
        found = [self._iterate(column.copy(), reduction, own) for column, own in zip(rhs.T, enough, strict=True)]
        values, left, iterations = zip(*found, strict=True)
        return Iterated(np.column_stack(values), np.array(left), max(iterations))
