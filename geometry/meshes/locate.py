"""Finding the cell that holds a point, also on vertices, sheets and curved surfaces."""

from __future__ import annotations

import numpy as np

from geometry.arrays import Array
from geometry.meshes import simplex
from geometry.meshes.mesh import Mesh
from geometry.meshes.topology import look_up

# How far outside, relative to the structure, a point still counts as on the surface. A point on a curve can
# only be typed to some digits.
_ON_FLAT, _ON_CURVED = 1e-10, 1e-6
_PAIRS_AT_ONCE, _MOST_STEPS = 100_000, 12


def _in_boxes(points: Array, low: Array, high: Array, numbers: Array, boxes: Array) -> Array:
    """The pairs of `numbers` and `boxes` in which the box holds the point; many points are halved recursively."""
    own = points[numbers]
    if len(numbers) > 8 and len(numbers) * len(boxes) > _PAIRS_AT_ONCE:
        axis = int(np.ptp(own, axis=0).argmax())
        pairs = []
        for half in np.array_split(np.argsort(own[:, axis]), 2):
            reached = ~((low[axis, boxes] > own[half[-1], axis]) | (high[axis, boxes] < own[half[0], axis]))
            pairs.append(_in_boxes(points, low, high, numbers[half], boxes[reached]))
        return np.hstack(pairs)
    near = np.ones((len(numbers), len(boxes)), bool)
    for axis, column in enumerate(own.T):
        near &= (column[:, None] >= low[axis, boxes]) & (column[:, None] <= high[axis, boxes])
    rows, columns = np.nonzero(near)
    return np.array([numbers[rows], boxes[columns]])


def cells_at(mesh: Mesh, points: Array, lenient: bool = True) -> tuple[Array, Array, Array, Array]:
    """Every (point, cell) pair that touches: point numbers, cells, barycentric places and distances outside."""
    corners = mesh.points[mesh.cells]
    allowed, bulges = np.full(len(corners), _ON_FLAT * mesh.size), np.zeros(len(corners))
    if mesh.curvature:
        allowed[mesh.curvature.cells] = _ON_CURVED * mesh.size + 4 * mesh.curvature.deviation
        bulges[mesh.curvature.cells] = np.abs(mesh.curvature.bulge).max((1, 2))
    allowed *= lenient
    padding = allowed + 1.5 * bulges
    low, high = corners.min(axis=1).T - padding, corners.max(axis=1).T + padding
    pairs = _in_boxes(points, low, high, np.arange(len(points)), np.arange(len(corners)))
    numbers, cells = pairs[:, np.lexsort(pairs[::-1])]
    wanted = points[numbers] - corners[cells, 0]
    place, moving = np.full((len(cells), 1, mesh.dim + 1), 1 / (mesh.dim + 1)), np.arange(len(cells))
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):  # of Newton's method, of which a straight cell needs one
            own, before = cells[moving], place[moving]
            miss = wanted[moving] - mesh.offsets(own, before)[:, 0]
            move = (simplex.inverse(mesh.jacobians(own, before)[:, 0]) @ miss[:, :, None])[:, :, 0]
            place[moving] = np.clip(before + np.column_stack([-move.sum(axis=1), move])[:, None], -0.5, 1.5)
            moving = moving[(mesh.bulge_rows[own] >= 0) & (np.abs(place[moving] - before).max(axis=(1, 2)) > 1e-13)]
            if not len(moving):
                break
        place = np.maximum(place, 0)
        place /= place.sum(axis=2, keepdims=True)
        outside = np.linalg.norm(wanted - mesh.offsets(cells, place)[:, 0], axis=1)
    touches = outside <= allowed[cells] + 1e-14 * np.abs(corners[cells]).max(axis=(1, 2))
    return numbers[touches], cells[touches], place[touches, 0], outside[touches]


def locate(mesh: Mesh, points: Array, lenient: bool = True) -> tuple[Array, Array]:
    """For each point its cell (-1 outside the mesh) and barycentric place.

    On an interface the cell is the one on the upper side (then the right), whatever the mesh. If `lenient`, a point
    that just misses a cell counts as on it, which is slow for many points among the tiny cells at a corner.
    """
    if not len(points):
        return np.zeros(0, int), np.zeros((0, mesh.dim + 1))
    numbers, cells, places, outside = cells_at(mesh, points, lenient)
    corners = mesh.points[mesh.cells[cells]]
    slopes = (
        simplex.inverse(mesh.jacobians(cells, places[:, None])[:, 0]) @ np.array([1.1e-4, 1.3e-2, 1.0])[-mesh.dim :]
    )
    slopes = np.column_stack([-slopes.sum(axis=1), slopes])
    leaves = ((places < 1e-9) & (slopes < 0)).any(axis=1)
    misses = np.where(outside > 1e-13 * np.abs(corners).max(axis=(1, 2)), outside, 0)
    best = np.lexsort((leaves, misses))[::-1]
    found, place = np.full(len(points), -1), np.zeros((len(points), mesh.dim + 1))
    found[numbers[best]], place[numbers[best]] = cells[best], places[best]
    return found, place


def same_cells(mesh: Mesh, earlier: Mesh) -> Array:
    """For each cell, its number in a mesh that this one was refined from; -1 if it is new."""
    found = look_up(mesh.cells, earlier.cells, np.arange(len(earlier.cells)), -1)
    return np.where((mesh.points[mesh.cells] == earlier.corners(found)).all(axis=(1, 2)), found, -1)


def distance_to_segments(points: Array, starts: Array, ends: Array) -> Array:
    """The three broadcast against each other, with coordinates along the last axis."""
    along = ends - starts
    fraction = np.clip(((points - starts) * along).sum(axis=-1) / ((along**2).sum(axis=-1) + 1e-300), 0, 1)
    return np.asarray(np.linalg.norm(starts + fraction[..., None] * along - points, axis=-1))
