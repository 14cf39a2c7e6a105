"""Moving the free vertices of triangles to the middle of their neighbours (Field 1988)."""

from __future__ import annotations

import numpy as np

from geometry.arrays import Array

_GOOD = 0.7


def _qualities(corners: Array) -> Array:
    """Of triangles in the complex plane: 1 if equilateral, 0 if flat, and negative if clockwise."""
    sides = corners[:, [1, 2, 0]] - corners
    return np.asarray(12**0.5 * (sides[:, 0].conj() * sides[:, 1]).imag / ((np.abs(sides) ** 2).sum(axis=1) + 1e-300))


def smoothed(points: Array, cells: Array, free: Array) -> Array:
    """The points after the moves. None is made that leaves a triangle both poor and poorer than it was."""
    places = points[:, 0] + 1j * points[:, 1]
    corners, pulls, moved = places[cells], np.zeros_like(places), places.copy()
    np.add.at(pulls, cells.ravel(), (corners.sum(axis=1, keepdims=True) - 3 * corners).ravel())
    moved[free] += pulls[free] / np.maximum(2 * np.bincount(cells.ravel(), minlength=len(places))[free], 1)
    before = _qualities(corners)
    turns, least = np.sign(before), np.minimum(np.abs(before), _GOOD)
    while (moved != places)[held := cells[turns * _qualities(moved[cells]) < least]].any():
        moved[held] = places[held]
    return np.column_stack([moved.real, moved.imag])
