"""Similarity maps: where a shape's own coordinates land."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from geometry.arrays import Array
from geometry.errors import GeometryError


@dataclass(frozen=True, eq=False)
class Placement:
    """x -> matrix @ x + offset, where the columns of `matrix` are orthogonal and of one length."""

    matrix: Array
    offset: Array

    @staticmethod
    @cache
    def identity(dim: int) -> Placement:
        return Placement(np.eye(dim), np.zeros(dim))

    @property
    def dim(self) -> int:
        return int(self.matrix.shape[1])

    @cached_property
    def scale(self) -> float:
        return math.hypot(*self.matrix[:, 0])

    @cached_property
    def keeps_axes(self) -> bool:
        return bool(np.count_nonzero(self.matrix) == self.dim)

    def __call__(self, points: Array | Sequence[float] | Sequence[Sequence[float]]) -> Array:
        placed: Array = np.asarray(points, float) @ self.matrix.T + self.offset
        return placed

    def __matmul__(self, inner: Placement) -> Placement:
        return Placement(self.matrix @ inner.matrix, self(inner.offset))

    def undo(self, points: Array) -> Array:
        own: Array = (points - self.offset) @ self.matrix / self.scale**2
        return own


def unit_vector(vector: Sequence[float] | Array) -> Array:
    length = math.hypot(*vector)
    if not 0 < length < math.inf:
        raise GeometryError("a direction must be finite and not zero")
    return np.asarray(np.array(vector, float) / length)


def cos_sin(degrees: float) -> tuple[float, float]:
    """Exact at right angles, so that a quarter turn keeps a shape along the axes."""
    if degrees % 90 == 0:
        return [(1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0)][int(degrees // 90) % 4]
    return math.cos(math.radians(degrees)), math.sin(math.radians(degrees))


def rotation(degrees: float, axis: Sequence[float] | None) -> Array:
    """Rodrigues' formula."""
    along = unit_vector((0, 0, 1) if axis is None else axis)
    cos, sin = cos_sin(degrees)
    matrix: Array = cos * np.eye(3) + sin * np.cross(np.eye(3), along) + (1 - cos) * np.outer(along, along)
    return matrix


def reflection(normal: Sequence[float]) -> Array:
    along = unit_vector(normal)
    return np.asarray(np.eye(len(along)) - 2 * np.outer(along, along))
