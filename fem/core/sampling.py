"""Points in cells and on facets, with the geometry that integration needs there."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import TypeVar

import numpy as np

from geometry.arrays import Array
from geometry.meshes import simplex
from geometry.meshes.mesh import Mesh

Value = TypeVar("Value")
_POINTS_AT_ONCE = {2: 25_000, 3: 100_000}
_MOST_TABULATED = 150_000


@dataclass(frozen=True, eq=False)
class Rule:
    """Barycentric points, shared (points, dim + 1) or per cell (cells, points, dim + 1), with their weights."""

    points: Array
    weights: Array

    @cached_property
    def _tables(self) -> dict[tuple[int, bool], Array]:
        return {}

    def basis(self, degree: int, gradients: bool = False) -> Array:
        if (degree, gradients) not in self._tables:
            function = simplex.lagrange_gradients if gradients else simplex.lagrange
            self._tables[degree, gradients] = function(degree, self.points)
        return self._tables[degree, gradients]


@cache
def cell_rule(dim: int, count: int, apex: int = 0) -> Rule:
    return Rule(*simplex.gauss_rule(dim, count, apex))


@cache
def facet_rule(dim: int, count: int, facet: int) -> Rule:
    points, weights = simplex.gauss_rule(dim - 1, count)
    return Rule(np.insert(points, facet, 0, axis=1), weights)


@cache
def node_rule(dim: int, degree: int, facet: int | None = None) -> Rule:
    points = simplex.nodes(dim, degree)
    points = points if facet is None else points[simplex.facet_nodes(dim, degree)[facet]]
    return Rule(points, np.ones(len(points)))


@dataclass(frozen=True, eq=False)
class Sample:
    """Arrays are (cells, points, ...), with one point only where a value is the same throughout each cell."""

    mesh: Mesh
    cells: Array
    rule: Rule
    facet: int | None = None
    """The local facet that the points lie on."""

    @classmethod
    def at(cls, mesh: Mesh, cells: Array, places: Array) -> Sample:
        """One barycentric place in each cell."""
        return cls(mesh, cells, Rule(places[:, None], np.ones(1)))

    @property
    def count(self) -> int:
        return int(self.rule.points.shape[-2])

    @cached_property
    def distinct_labels(self) -> tuple[list[int], Array]:
        """The zones, or on facets the patches, that occur; and which of them each cell has."""
        labels = self.mesh.zones[self.cells] if self.facet is None else self.mesh.patches[self.cells, self.facet]
        present = np.bincount(labels).nonzero()[0]
        return present.tolist(), present.searchsorted(labels)

    def subset(self, kept: Array) -> Sample:
        rule = self.rule if self.rule.points.ndim == 2 else Rule(self.rule.points[kept], self.rule.weights)
        return replace(self, cells=self.cells[kept], rule=rule)

    @cached_property
    def inside(self) -> Sample:
        """The same points, labelled by zone."""
        return replace(self, facet=None)

    @cached_property
    def x(self) -> Array:
        return self.mesh.positions(self.cells, self.rule.points)

    @cached_property
    def jacobian(self) -> Array:
        return self.mesh.jacobians(self.cells, self.rule.points)

    @cached_property
    def inverse(self) -> Array:
        return simplex.inverse(self.jacobian)

    @cached_property
    def volume_ratio(self) -> Array:
        return np.abs(simplex.determinant(self.jacobian))

    @cached_property
    def _outward(self) -> Array:
        assert self.facet is not None
        return np.asarray(self.inverse.sum(axis=-2) if self.facet == 0 else -self.inverse[..., self.facet - 1, :])

    @cached_property
    def normal(self) -> Array:
        """Out of the cell."""
        return np.asarray(self._outward / np.linalg.norm(self._outward, axis=-1, keepdims=True))

    @cached_property
    def stretch(self) -> Array:
        """Volume, or on facets area, per unit of the reference simplex's."""
        return self.volume_ratio if self.facet is None else self.volume_ratio * np.linalg.norm(self._outward, axis=-1)

    @property
    def measure(self) -> Array:
        return np.asarray(self.stretch * self.rule.weights)


def remembering(function: Callable[[Sample], Value]) -> Callable[[Sample], Value]:
    """For data that are dear to evaluate: the solvers ask for the same points of one mesh many times."""
    known: dict[tuple[Rule, bytes], Value] = {}

    def remembered(sample: Sample) -> Value:
        key = sample.rule, sample.cells.tobytes()
        if key not in known:
            known[key] = function(sample)
        return known[key]

    return remembered


def cell_samples(mesh: Mesh, count: int, cells: Array | None = None, axis: bool = False) -> Iterator[Sample]:
    """Gauss points, `count` each way and more in curved cells, in blocks that fit the cache.

    With `axis`, a cell with one vertex at x = 0 has its rule collapsed there, where it cancels a weight 1 / x.
    """
    cells = np.arange(len(mesh.cells)) if cells is None else cells
    kinds = 4 * (mesh.bulge_rows[cells] >= 0)
    if axis:
        on_axis = mesh.points[mesh.cells[cells], 0] == 0
        kinds += np.where(on_axis.sum(axis=1) == 1, on_axis.argmax(axis=1), 0)
    for kind in np.bincount(kinds).nonzero()[0].tolist():
        rule, own = cell_rule(mesh.dim, count + 2 * (kind // 4), kind % 4), cells[kinds == kind]
        step = _POINTS_AT_ONCE[mesh.dim] // len(rule.weights) + 1
        for start in range(0, len(own), step):
            yield Sample(mesh, own[start : start + step], rule)


def side_samples(mesh: Mesh, sides: Array, count: int) -> Iterator[Sample]:
    """Gauss points on facets, each seen from the given side (cell * (dim + 1) + local facet)."""
    cells, local = np.divmod(sides, mesh.dim + 1)
    for facet in np.bincount(local).nonzero()[0].tolist():
        yield Sample(mesh, cells[local == facet], facet_rule(mesh.dim, count, facet), facet)


def facet_samples(mesh: Mesh, facets: Array, count: int) -> Iterator[Sample]:
    """Each facet once, from its first side."""
    return side_samples(mesh, mesh.facet_sides[facets, 0], count)


# The products below keep the points innermost in memory, whatever the order of the axes: loops over two or three
# components are several times slower.


def apply(matrices: Array, vectors: Array) -> Array:
    """(cells, points or 1, a, b) times (cells, points, b, columns)."""
    if matrices.shape[1] == vectors.shape[1] == 1:
        return np.asarray(matrices @ vectors)
    rows = vectors.swapaxes(1, 3)
    if matrices.shape[1] == 1:
        return np.asarray(matrices @ rows).swapaxes(1, 3)
    entries = np.moveaxis(matrices, 1, 3)[:, None]
    product = np.multiply(entries[:, :, :, 0], rows[:, :, None, 0], order="C")
    for b in range(1, matrices.shape[-1]):
        product += entries[:, :, :, b] * rows[:, :, None, b]
    return np.asarray(product).swapaxes(1, 3)


def congruent(tensors: Array, matrices: Array) -> Array:
    """matrices' tensors matrices, for (cells, points or 1, a, a) and (cells, points or 1, a, b)."""
    turned, (cells, points, size, _) = matrices.swapaxes(-1, -2), tensors.shape
    if matrices.shape[1] > 1 or points == 1:
        return apply(turned, apply(tensors, matrices))
    pairs = (turned[:, 0, :, None, :, None] * turned[:, 0, None, :, None, :]).reshape(cells, -1, size**2)
    product = pairs @ np.moveaxis(tensors, 1, 3).reshape(cells, size**2, points)
    return np.moveaxis(np.asarray(product).reshape(cells, matrices.shape[-1], -1, points), 3, 1)


def _by_function(basis: Array) -> Array:
    return basis.T.reshape(basis.shape[-1], -1)


def combine(basis: Array, coefficients: Array) -> Array:
    """Shared (points, a, functions) with (cells, functions, columns), as (cells, points, a, columns)."""
    cells, functions, columns = coefficients.shape
    flat = coefficients.swapaxes(1, 2).reshape(-1, functions) @ _by_function(basis)
    return np.asarray(flat).reshape(cells, columns, *basis.shape[-2::-1]).swapaxes(1, -1)


def moments(basis: Array, values: Array) -> Array:
    """The transpose of `combine`: shared (points, a, functions) with (cells, points, a, columns)."""
    cells, columns = len(values), values.shape[-1]
    flat = values.swapaxes(1, -1).reshape(cells * columns, -1) @ _by_function(basis).T
    return np.asarray(flat).reshape(cells, columns, -1).swapaxes(1, 2)


def weighted_products(tensors: Array, weights: Array, left: Array, right: Array) -> Array:
    """For each cell, the weighted sum over points of left' tensor right; the bases are (points, a, functions).

    Where the tensor is constant in each cell, this is one matrix product with a reference tensor
    (Kirby and Logg, ACM Trans. Math. Softw. 2006). At low degrees it is one too where it varies.
    """
    (points, size, rows), columns = left.shape, right.shape[-1]
    if tensors.shape[1] == 1:
        reference = (left.reshape(points, -1).T * weights) @ right.reshape(points, -1)
        reference = reference.reshape(size, rows, size, columns).transpose(0, 2, 1, 3).reshape(size * size, -1)
        return np.asarray((tensors.reshape(len(tensors), -1) @ reference).reshape(-1, rows, columns))
    if points * size**2 * rows * columns < _MOST_TABULATED and len(tensors) > 2 * rows:
        table = np.einsum("qar,qbc->abqrc", left * weights[:, None, None], right).reshape(-1, rows * columns)
        return np.asarray(np.moveaxis(tensors, 1, 3).reshape(len(tensors), -1) @ table).reshape(-1, rows, columns)
    weighted = (left * weights[:, None, None]).reshape(-1, rows).T
    blocks = np.array_split(tensors, len(tensors) * points * columns // 200_000 + 1)
    return np.concatenate([weighted @ (block @ right).reshape(-1, points * size, columns) for block in blocks])
