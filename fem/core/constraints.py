"""Which unknowns are one and the same, and which are known."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from geometry.arrays import Array
from geometry.meshes import simplex
from geometry.meshes.mesh import Mesh
from geometry.meshes.topology import components
from geometry.meshes.twins import twin_facets


@dataclass(frozen=True, eq=False)
class Constraints:
    """Each degree of freedom is `signs` times the unknown that `classes` names. Free unknowns come first."""

    classes: Array
    signs: Array
    free: int
    count: int


@dataclass
class Ties:
    count: int
    _links: list[tuple[Array, Array, int]] = field(default_factory=list)
    _fixed: list[Array] = field(default_factory=list)

    def link(self, first: Array, second: Array, sign: int = 1) -> None:
        self._links.append((first.ravel(), second.ravel(), sign))

    def merge(self, dofs: Array) -> None:
        if dofs.size:
            self.link(dofs, np.full(dofs.size, dofs.flat[0]))

    def fix(self, dofs: Array) -> None:
        self._fixed.append(dofs.ravel())

    def resolve(self) -> Constraints:
        """Work on u and -u side by side: an unknown that is linked to its own negative is zero."""
        count = self.count
        plus, minus = np.arange(count), np.arange(count) + count
        if self._links:
            first = np.concatenate([a for a, _, _ in self._links])
            second = np.concatenate([b + count * (sign < 0) for _, b, sign in self._links])
            if all(sign > 0 for _, _, sign in self._links):
                plus = components(count, first, second)
            else:
                found = components(
                    2 * count, np.r_[first, first + count], np.r_[second, (second + count) % (2 * count)]
                )
                plus, minus = found[:count], found[count:]
        classes = np.minimum(plus, minus)
        used, fixed = np.zeros((2, count), bool)
        used[classes] = True
        fixed[classes[np.concatenate([np.flatnonzero(plus == minus), *self._fixed])]] = True
        free = np.flatnonzero(used & ~fixed)
        order, numbers = np.concatenate([free, np.flatnonzero(fixed)]), np.empty(count, np.int32)
        numbers[order] = np.arange(len(order))
        signs = np.where(plus <= minus, 1.0, -1.0)
        return Constraints(numbers[classes], signs, len(free), len(order))


def periodic_links(
    mesh: Mesh, signs: Sequence[int], degree: int, dofs_on: Callable[[Array], Array]
) -> Iterator[tuple[Array, Array, int]]:
    """Pairs of degrees of freedom on twin facets; `dofs_on` lists those of facets in the order of `simplex.nodes`."""
    indices = simplex.multi_indices(mesh.dim - 1, degree)
    digits = (degree + 1) ** np.arange(mesh.dim)
    position = np.zeros((degree + 1) ** mesh.dim, int)
    position[indices @ digits] = np.arange(len(indices))
    for shift, sign in zip(mesh.shifts, signs, strict=True):
        facets, twins, images = twin_facets(mesh, shift)
        order = position[digits[images.argsort(axis=1).argsort(axis=1)] @ indices.T]
        yield dofs_on(facets), np.take_along_axis(dofs_on(twins), order, axis=1), sign
