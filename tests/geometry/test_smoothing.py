"""Smoothing may move only free vertices, and may never fold or spoil a triangle."""

import numpy as np
import pytest
from scipy.spatial import Delaunay

from geometry.meshes import simplex
from geometry.meshes.smoothing import smoothed

HEXAGON = np.array([(np.cos(turn), np.sin(turn)) for turn in np.arange(6) * np.pi / 3])
FAN = np.array([sorted([6, i, (i + 1) % 6]) for i in range(6)])


def signed_areas(points, cells):
    return simplex.determinant(points[cells[:, 1:]] - points[cells[:, :1]])


def test_the_hub_of_a_hexagon_goes_to_its_centre():
    moved = smoothed(np.vstack([HEXAGON, (0.4, -0.2)]), FAN, np.array([6]))
    assert moved[6] == pytest.approx([0, 0], abs=1e-15)
    assert (moved[:6] == HEXAGON).all()


def test_a_hub_stays_where_the_middle_of_its_neighbours_is_outside_them():
    notched = np.array([(0.1, 0), (5, 1), (0, 1), (-1, 0), (0, -1), (5, -1), (-0.2, 0)])
    assert (smoothed(notched, FAN, np.array([6])) == notched).all()


@pytest.mark.parametrize("seed", range(5))
def test_random_triangles_keep_their_turn_and_their_area(seed):
    points = np.vstack([3 * HEXAGON, np.random.default_rng(seed).uniform(-1, 1, (200, 2)) ** 3])
    cells = np.sort(Delaunay(points).simplices, axis=1)
    moved = smoothed(points, cells, np.arange(6, len(points)))
    before, after = signed_areas(points, cells), signed_areas(moved, cells)
    assert (before * after > 0).all()
    assert np.abs(after).sum() == pytest.approx(np.abs(before).sum(), 1e-13)
