"""From all degrees of freedom to the free ones that cells share, and back."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fem.core.assembly import Block, scatter_matrix
from fem.core.constraints import Constraints
from fem.core.stacks import cache_blocks, definite_inverse
from geometry.arrays import Array


class Rows:
    """The rows of the matrix that is solved. Every other degree of freedom has the row `count`, which is dropped."""

    def __init__(self, shared: Array, constraints: Constraints) -> None:
        """`shared` (cells, n) are the degrees of freedom that do not lie inside a cell."""
        # In the order of the cells, so that neighbours are near in memory.
        listed = constraints.classes[shared].ravel()
        first = np.empty(constraints.count, np.int64)
        first[listed[::-1]] = np.arange(len(listed))[::-1]
        self.classes: Array = listed[(first[listed] == np.arange(len(listed))) & (listed < constraints.free)]
        self.count = len(self.classes)
        numbers = np.full(constraints.count, self.count, np.int32)
        numbers[self.classes] = np.arange(self.count)
        self._numbers, self._signs = numbers[constraints.classes], constraints.signs
        self._flips = bool((self._signs < 0).any())
        self._sum = scatter_matrix(self._numbers, self.count + 1, self._signs)

    def block(self, dofs: Array, matrices: Array) -> Block:
        if self._flips:
            signs = self._signs[dofs]
            matrices = matrices * signs[:, :, None] * signs[:, None]
        return self._numbers[dofs], matrices

    def restricted(self, forces: Array) -> Array:
        return np.asarray(self._sum @ forces)[:-1]

    def expanded(self, solved: Array) -> Array:
        values = np.concatenate([solved, np.zeros((1, solved.shape[1]))]).take(self._numbers, axis=0)
        return values * self._signs[:, None] if self._flips else values


@dataclass(frozen=True, eq=False)
class Interiors:
    """Each cell's inner unknowns in terms of its others (Guyan 1965)."""

    inverse: Array
    lift: Array
    """What the inner unknowns lose for a unit of each outer one."""


def condensed(matrices: Array, inner: int) -> tuple[Array, Interiors | None]:
    """The matrices without their last `inner` unknowns."""
    if not inner:
        return matrices, None
    count, outer = len(matrices), matrices.shape[1] - inner
    inverse, lift, reduced = (
        np.empty((count, *shape), matrices.dtype) for shape in ((inner, inner), (inner, outer), (outer, outer))
    )
    for run in cache_blocks(matrices):
        own = matrices[run]
        inverse[run] = definite_inverse(own[:, outer:, outer:])
        np.matmul(inverse[run], own[:, outer:, :outer], out=lift[run])
        np.subtract(own[:, :outer, :outer], own[:, :outer, outer:] @ lift[run], out=reduced[run])
    return reduced, Interiors(inverse, lift)
