"""Where the finite features of a set of shapes lie, and how the infinite ones leave."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from geometry.arrays import Array
from geometry.shapes.base import Shape
from geometry.shapes.placement import Placement
from geometry.shapes.planar import Line


@dataclass(frozen=True, eq=False)
class Extent:
    bounds: Array
    """Lower and upper corner of a box around every finite feature."""
    core: Array
    """Along each axis, the range that holds the faces that run to infinity; the middle of `bounds` if none do."""
    walled: tuple[bool, ...]
    """For each axis, whether there are such faces."""
    unbounded: bool
    turned: bool
    """Whether an unbounded shape does not keep to the axes."""
    slanted: bool
    """Whether some face runs to infinity other than along the axes."""


def corners_of(bounds: Array) -> Array:
    return np.array(list(itertools.product(*bounds.T)))


def _boxes(shapes: Iterable[Shape], dim: int) -> Iterator[tuple[Array, Placement]]:
    for shape in shapes:
        for primitive, placement in shape.primitives(Placement.identity(dim)):
            if isinstance(primitive, Line):
                for ends in itertools.pairwise(primitive.points):
                    yield Line(ends).bounds(dim), placement
            else:
                yield primitive.bounds(dim), placement


def extent_of(shapes: Iterable[Shape], dim: int) -> Extent:
    features: list[list[float]] = [[] for _ in range(dim)]
    faces: list[list[float]] = [[] for _ in range(dim)]
    unbounded, turned, slanted = False, False, []
    for bounds, placement in _boxes(shapes, dim):
        endless = np.isinf(bounds).any(axis=0)
        unbounded |= bool(endless.any())
        if endless.any() and not placement.keeps_axes:
            turned = True
            if np.isfinite(bounds).any():
                slanted.append((bounds, placement))
            continue
        corners = placement(corners_of(np.where(np.isfinite(bounds), bounds, 0)))
        if not endless.any():
            for axis in range(dim):
                features[axis] += [corners[:, axis].min(), corners[:, axis].max()]
            continue
        for axis, own in zip(*np.nonzero(placement.matrix), strict=True):
            finite = bounds[np.isfinite(bounds[:, own]), own]
            placed = list(finite * placement.matrix[axis, own] + placement.offset[axis])
            features[axis] += placed
            if np.delete(endless, own).any():
                faces[axis] += placed
    middle = np.array([(min(values) + max(values)) / 2 if values else 0.0 for values in features])
    for bounds, placement in slanted:
        nearest = placement(corners_of(np.where(np.isfinite(bounds), bounds, np.clip(placement.undo(middle), *bounds))))
        for axis in range(dim):
            features[axis] += list(nearest[:, axis])
    box = np.array([(min(values), max(values)) if values else (0.0, 0.0) for values in features]).T
    core = [(min(values), max(values)) if values else (box[:, axis].mean(),) * 2 for axis, values in enumerate(faces)]
    return Extent(box, np.array(core).T, tuple(map(bool, faces)), unbounded, turned, bool(slanted))
