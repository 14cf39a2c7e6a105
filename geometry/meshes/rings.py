"""Geometrically shrinking rings of triangles around vertices (Babuska and Guo 1988)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geometry.arrays import Array
from geometry.meshes.mesh import Mesh
from geometry.meshes.refine import edge_lengths, inherit_curvature, shortest_parts, split_edges
from geometry.meshes.twins import largest_of_twins

MOST_RINGS = 40
# A ring's corners are its outer and inner ones on the longer edge, then on the other. These are its two triangles.
_TRIANGLES = np.array([[0, 2, 1], [1, 2, 3]])


def ringed(mesh: Mesh, levels: Array, ratios: Array | float) -> Mesh:
    """With `levels[v]` rings around vertex v, each `ratios` times the last; fewer where rounding would lose them."""
    if not levels.any():
        return mesh
    levels = largest_of_twins(mesh, np.r_[levels, np.zeros(len(mesh.points) - len(levels), int)])
    if (both := (levels[mesh.edges] > 0).all(axis=1)).any():
        mesh = split_edges(mesh, np.where(both, 0.5, 0.0))
        levels = np.pad(levels, (0, len(mesh.points) - len(levels)))
    lengths, least = edge_lengths(mesh), np.full(len(mesh.points), 1e-300)
    np.maximum.at(least, mesh.edges, shortest_parts(mesh)[mesh.edges] / lengths[:, None])
    depths = depths_of(ratios)
    return _cut(mesh, np.minimum(levels, np.searchsorted(-depths[1:], -largest_of_twins(mesh, least))), depths, lengths)


def depths_of(ratios: Array | float) -> Array:
    """The part of an edge that lies inside no ring, the first, the second and so on."""
    return np.cumprod(np.r_[1, np.broadcast_to(ratios, MOST_RINGS)])


def _counted(counts: Array) -> tuple[Array, Array]:
    """Each row as often as its count says, with 0, 1, ... beside it."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def _cut(mesh: Mesh, counts: Array, depths: Array, lengths: Array) -> Mesh:
    """No edge may join two vertices whose count of rings is above zero."""
    on_edges = counts[mesh.edges].sum(axis=1)
    edges, level = _counted(on_edges)
    ends = mesh.edges[edges]
    centres, others = np.where(counts[ends[:, :1]] > 0, ends, ends[:, ::-1]).T
    start = mesh.points[centres]
    points = np.vstack([mesh.points, start + depths[level[:, None] + 1] * (mesh.points[others] - start)])
    first_point = len(mesh.points) + np.cumsum(on_edges) - on_edges

    # A cell gives two triangles for each ring, and one inside them. One without rings is that last triangle.
    hub = counts[mesh.cells].argmax(axis=1)
    every, far = np.arange(len(hub))[:, None], (hub[:, None] + [1, 2]) % 3
    spokes = mesh.cell_facets[every, far[:, ::-1]]
    turned = lengths[spokes[:, :1]] < lengths[spokes[:, 1:]]
    far, spokes = np.where(turned, far[:, ::-1], far), np.where(turned, spokes[:, ::-1], spokes)
    centres = mesh.cells[every[:, 0], hub]
    parents, number = _counted(2 * counts[centres] + 1)
    rows, hub, centres = np.arange(len(parents))[:, None], hub[parents, None], centres[parents, None]
    innermost = number[:, None] == 2 * counts[centres]
    corners = _TRIANGLES[number % 2]
    side, level = corners // 2, number[:, None] // 2 + corners % 2 - 1  # -1 is the cell's own far vertex
    at_centre = innermost & (corners == 1)
    level[at_centre], toward = -1, np.where(at_centre, hub, far[parents[:, None], side])
    spoke = spokes[parents[:, None], side]
    cells = np.where(level < 0, mesh.cells[parents[:, None], toward], first_point[spoke] + level)
    fraction = depths[level[..., None] + 1]
    within = fraction * np.eye(3)[toward] + (1 - fraction) * np.eye(3)[hub]

    # A child's facet lies on its parent's if both its ends do.
    on_parent = (within[:, [1, 2, 0]] == 0) & (within[:, [2, 0, 1]] == 0)
    patches = (on_parent * mesh.patches[parents, None]).sum(axis=2)
    order = np.argsort(cells, axis=1)
    cells, patches, within = cells[rows, order], patches[rows, order], within[rows, order]
    curvature = inherit_curvature(mesh, points, cells, parents, within)
    return replace(mesh, points=points, cells=cells, zones=mesh.zones[parents], patches=patches, curvature=curvature)
