"""Polynomials and quadrature on the reference simplex of any dimension.

Points are barycentric: one coordinate per vertex. The reference coordinates are all but the first of them.
"""

from __future__ import annotations

import itertools
import math
from functools import cache

import numpy as np

from geometry.arrays import Array


@cache
def entities(dim: int, size: int) -> tuple[tuple[int, ...], ...]:
    """The local vertices of each sub-simplex with `size` vertices, in scikit-fem's order."""
    listed: list[tuple[int, ...]] = list(itertools.combinations(range(dim + 1), size))
    if size == 2 and dim > 1:
        return ((0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3))[: len(listed)]
    return tuple(listed)


@cache
def facet_vertices(dim: int) -> Array:
    """Row j lists the vertices of the facet opposite vertex j."""
    return np.array([np.delete(np.arange(dim + 1), j) for j in range(dim + 1)])


@cache
def multi_indices(dim: int, degree: int) -> Array:
    """The exponents of total `degree`: those on vertices first, then on edges, faces and the interior."""
    rows = []
    for size in range(1, dim + 2):
        for vertices in entities(dim, size):
            for cuts in itertools.combinations(range(1, degree), size - 1) if degree else ():
                row = np.zeros(dim + 1, int)
                row[list(vertices)] = np.diff([0, *cuts, degree])
                rows.append(row)
    return np.array(rows) if degree else np.zeros((1, dim + 1), int)


@cache
def _line_rule(count: int, power: int) -> tuple[Array, Array]:
    """Gauss points and weights on [0, 1] for the weight t**power (Golub and Welsch 1969)."""
    n = np.arange(1, count)
    twice = 2 * n + power
    diagonal = np.r_[power / (power + 2), power**2 / (twice * (twice + 2))]
    beside = 2 * n * (n + power) / (twice * np.sqrt(twice**2 - 1.0))
    points, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
    return (points + 1) / 2, vectors[0] ** 2 / (power + 1)


@cache
def gauss_rule(dim: int, count: int, apex: int = 0) -> tuple[Array, Array]:
    """Points and positive weights, exact to degree 2 count - 1: Stroud's conical product, collapsed at `apex`."""
    if dim == 0:
        return np.ones((1, 1)), np.ones(1)
    base, base_weights = gauss_rule(dim - 1, count)
    along, weights = _line_rule(count, dim - 1)
    points = np.insert(np.kron(along[:, None], base), apex, np.repeat(1 - along, len(base)), axis=1)
    return points, np.kron(weights, base_weights)


@cache
def nodes(dim: int, degree: int) -> Array:
    """Interpolation nodes that reduce to the Gauss-Lobatto points on edges (Isaac, SIAM J. Sci. Comput. 2020)."""

    @cache
    def lobatto(order: int) -> Array:
        inner = np.polynomial.legendre.Legendre.basis(order).deriv().roots() if order > 1 else np.zeros(0)
        points = np.r_[-1, inner, 1] if order else np.zeros(1)
        return np.asarray((points - points[::-1] + 2) / 4)

    def node(index: tuple[int, ...]) -> Array:
        if len(index) == 1:
            return np.ones(1)
        weights = np.array([lobatto(sum(index))[sum(index) - own] for own in index])
        faces = [np.insert(node(index[:i] + index[i + 1 :]), i, 0) for i in range(len(index))]
        return np.asarray(weights @ faces / weights.sum())

    return np.array([node(tuple(index)) for index in multi_indices(dim, degree).tolist()])


def bernstein(degree: int, points: Array) -> Array:
    """The Bernstein polynomials at the points, along a new last axis."""
    indices = multi_indices(points.shape[-1] - 1, degree)
    powers = np.ones((degree + 1, *points.T.shape))
    for power in range(degree):
        powers[power + 1] = powers[power] * points.T
    values = powers[indices[:, 0], 0]
    for vertex in range(1, points.shape[-1]):
        values *= powers[indices[:, vertex], vertex]
    return np.asarray(np.multiply(values.T, _multinomials(points.shape[-1] - 1, degree), order="C"))


@cache
def _multinomials(dim: int, degree: int) -> Array:
    return np.array([math.factorial(degree) / math.prod(map(math.factorial, i)) for i in multi_indices(dim, degree)])


@cache
def _to_bernstein(dim: int, degree: int) -> Array:
    return np.linalg.inv(bernstein(degree, nodes(dim, degree)))


@cache
def _derivatives(dim: int, degree: int) -> Array:
    """Bernstein coefficients, one degree lower, of each Lagrange function's reference derivatives."""
    position = {tuple(index): i for i, index in enumerate(multi_indices(dim, degree).tolist())}
    lower = multi_indices(dim, degree - 1)
    raised = [[position[tuple(index)] for index in (lower + step).tolist()] for step in np.eye(dim + 1, dtype=int)]
    coefficients = _to_bernstein(dim, degree)[raised]
    return np.asarray(degree * (coefficients[1:] - coefficients[0]))


def lagrange(degree: int, points: Array) -> Array:
    """Values of the Lagrange basis on `nodes`: shape (..., functions)."""
    return np.asarray(bernstein(degree, points) @ _to_bernstein(points.shape[-1] - 1, degree))


def lagrange_gradients(degree: int, points: Array) -> Array:
    """Reference derivatives of the Lagrange basis: shape (..., dim, functions)."""
    dim = points.shape[-1] - 1
    if degree == 0:
        return np.zeros((*points.shape[:-1], dim, 1))
    return np.tensordot(bernstein(degree - 1, points), _derivatives(dim, degree), axes=(-1, 1))


@cache
def facet_nodes(dim: int, degree: int) -> Array:
    """Row j lists the cell's nodes on the facet opposite vertex j, in the facet's own order."""
    position = {tuple(index): i for i, index in enumerate(multi_indices(dim, degree).tolist())}
    own = multi_indices(dim - 1, degree)
    return np.array([[position[tuple(i)] for i in np.insert(own, j, 0, axis=1).tolist()] for j in range(dim + 1)])


@cache
def lattice_cells(dim: int, degree: int) -> Array:
    """The degree**dim small simplices between the nodes (Freudenthal's subdivision), positively oriented."""
    indices = multi_indices(dim, degree)
    position = {tuple(np.cumsum(index)[:-1].tolist()): i for i, index in enumerate(indices)}
    cells = []
    for start in position:
        for order in itertools.permutations(np.eye(dim, dtype=int)):
            path = [tuple(step) for step in np.cumsum([start, *order], axis=0).tolist()]
            if all(step in position for step in path):
                cell = [position[step] for step in path]
                if np.linalg.det(indices[cell]) < 0:
                    cell[:2] = cell[1], cell[0]
                cells.append(cell)
    return np.array(cells)


def _cofactor(matrices: Array, row: int, column: int) -> Array:
    a, b, c, d = (row + 1) % 3, (row + 2) % 3, (column + 1) % 3, (column + 2) % 3
    return np.asarray(matrices[..., a, c] * matrices[..., b, d] - matrices[..., a, d] * matrices[..., b, c])


def determinant(matrices: Array) -> Array:
    """Of stacked 2x2 or 3x3 matrices; several times faster than LAPACK at this size."""
    if matrices.shape[-1] == 2:
        return np.asarray(matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0])
    return np.asarray(sum(matrices[..., 0, j] * _cofactor(matrices, 0, j) for j in range(3)))


def inverse(matrices: Array) -> Array:
    """Of stacked 2x2 or 3x3 matrices."""
    if matrices.shape[-1] == 2:
        adjugate = matrices[..., ::-1, ::-1].swapaxes(-1, -2) * np.array([[1, -1], [-1, 1]])
    else:
        cofactors = np.stack([_cofactor(matrices, i, j) for j in range(3) for i in range(3)], axis=-1)
        adjugate = cofactors.reshape(matrices.shape)
    return np.asarray(adjugate / determinant(matrices)[..., None, None])
