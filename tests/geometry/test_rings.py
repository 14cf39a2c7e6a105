"""Rings around vertices must leave the same body, with the same labels."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geometry import Circle, Line, Rectangle
from geometry.meshes import simplex
from geometry.meshes.checks import folded_cells, overbent_cells
from geometry.meshes.refine import edge_lengths
from geometry.meshes.rings import MOST_RINGS, ringed
from geometry.meshes.topology import components, number_rows
from geometry.meshes.twins import unmatched_place
from geometry.meshing import mesh_scene
from geometry.scene import Scene


def plate(shifts=()):
    shapes = {"a": Rectangle((0, 0), (3, 2)), "b": Circle((1, 1), 0.5), "c": Line([(2, 0.5), (2.5, 1.5)])}
    return mesh_scene(Scene(2, shapes, frozenset("ab"), shifts=shifts))


def lengths_by_patch(mesh):
    return np.bincount(mesh.facet_patches, edge_lengths(mesh))[1:]


@pytest.mark.parametrize("seed", range(4))
def test_rings_keep_zones_patches_and_curves(seed):
    mesh, rng = plate(), np.random.default_rng(seed)
    finer = ringed(mesh, rng.integers(0, 6, len(mesh.points)) * (rng.random(len(mesh.points)) < 0.4), 0.25)
    assert not len(folded_cells(finer)) and not len(overbent_cells(finer))
    assert finer.facet_patches[finer.outer].all()
    assert (finer.patches == finer.facet_patches[finer.cell_facets]).all()
    assert np.bincount(finer.zones, finer.volumes()) == pytest.approx(np.bincount(mesh.zones, mesh.volumes()), 1e-12)
    assert lengths_by_patch(finer) == pytest.approx(lengths_by_patch(mesh), 0.02)  # chords of the circle grow
    on_circle = np.unique(finer.facets[finer.facets_on(mesh.footprints["b"].closure)])
    assert np.linalg.norm(finer.points[on_circle] + mesh.origin - 1, axis=1) == pytest.approx(0.5, 1e-5)


def test_each_ring_is_the_ratio_times_the_last():
    mesh = plate()
    vertex = int(np.linalg.norm(mesh.points + mesh.origin - (2.5, 1.5), axis=1).argmin())
    finer = ringed(mesh, 5 * (np.arange(len(mesh.points)) == vertex), 0.2)
    before, after = (np.sort(edge_lengths(own)[(own.edges == vertex).any(axis=1)]) for own in (mesh, finer))
    assert after == pytest.approx(before * 0.2**5)
    assert len(finer.cells) == len(mesh.cells) + 2 * 5 * len(before)


def test_rings_may_steepen_inward():
    mesh, ratios = plate(), np.geomspace(0.3, 0.001, MOST_RINGS)
    finer = ringed(mesh, 3 * (np.arange(len(mesh.points)) == 0), ratios)
    before, after = (np.sort(edge_lengths(own)[(own.edges == 0).any(axis=1)]) for own in (mesh, finer))
    assert after == pytest.approx(before * ratios[:3].prod())
    assert not len(folded_cells(finer))


def test_rings_stop_before_rounding_folds_them():
    mesh = plate()
    finer = ringed(mesh, 60 * (np.arange(len(mesh.points)) < 4), 0.25)
    corners = finer.points[finer.cells]
    assert not len(folded_cells(finer)) and simplex.determinant(corners[:, 1:] - corners[:, :1]).all()
    assert edge_lengths(finer).min() < 1e-11


def test_periodic_twins_get_the_same_rings():
    mesh = plate(((3, 0), (0, 2)))
    finer = ringed(mesh, np.random.default_rng(0).integers(0, 4, len(mesh.points)), 0.25)
    assert [unmatched_place(finer, shift) for shift in finer.shifts] == [None, None]


@pytest.mark.parametrize("links", [0, 300, 1000, 3000])
def test_components_are_scipys(links):
    first, second = np.random.default_rng(links).integers(0, 1000, (2, links))
    graph = coo_array((np.ones(links), (first, second)), shape=(1000, 1000))
    assert (components(1000, first, second) == connected_components(graph, directed=False)[1]).all()


@pytest.mark.parametrize("largest", [5, 2**30])
def test_rows_are_numbered_as_numpy_sorts_them(largest):
    rows = np.random.default_rng(0).integers(0, largest, (200, 3)).repeat(2, axis=0)
    for ours, theirs in zip(number_rows(rows), np.unique(rows, axis=0, return_inverse=True), strict=True):
        assert (ours == theirs).all()
