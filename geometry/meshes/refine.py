"""Conforming refinement by splitting edges. Labels, curvature and periodic twins are kept."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geometry.arrays import Array
from geometry.meshes import simplex
from geometry.meshes.mesh import Curvature, Mesh
from geometry.meshes.twins import twin_edges

SHORTEST_EDGE = 1e-13
"""Relative to its coordinates; a shorter edge is lost in their rounding."""
_FLATTEST_COSINE = -0.966  # 165 degrees


def edge_lengths(mesh: Mesh) -> Array:
    return np.asarray(np.linalg.norm(mesh.points[mesh.edges[:, 1]] - mesh.points[mesh.edges[:, 0]], axis=1))


def shortest_parts(mesh: Mesh) -> Array:
    """How short an edge may be at each vertex."""
    return np.asarray(SHORTEST_EDGE * np.maximum(np.abs(mesh.points).max(axis=1), 1e-6 * mesh.size))


def split_edges(mesh: Mesh, fractions: Array) -> Mesh:
    """Split each edge that has a fraction other than 0 that far from its first vertex.

    Every cell takes its edges in one global order, longest first, so neighbours cut a shared face alike.
    """
    lengths, ends = edge_lengths(mesh), mesh.points[mesh.edges]
    floor = np.maximum(*shortest_parts(mesh)[mesh.edges.T])
    fractions = np.where(lengths * np.minimum(fractions, 1 - fractions) > floor, fractions, 0.0)
    leaders = np.arange(len(lengths))
    for first, second, reverse in twin_edges(mesh) * len(mesh.shifts):
        shared = np.where(
            fractions[first] > 0, fractions[first], np.where(reverse, -fractions[second] % 1, fractions[second])
        )
        fractions[first], fractions[second] = shared, np.where(reverse, -shared % 1, shared)
        leaders[first] = leaders[second] = np.minimum(leaders[first], leaders[second])
    chosen = np.flatnonzero(fractions)
    if not len(chosen):
        return mesh
    chosen = chosen[np.lexsort((leaders[chosen], -lengths[leaders[chosen]]))]
    ranks = np.full(len(lengths), len(chosen))
    ranks[chosen] = np.arange(len(chosen))
    fractions = fractions[chosen]
    points = np.vstack([mesh.points, ends[chosen, 0] + fractions[:, None] * (ends[chosen, 1] - ends[chosen, 0])])
    cells, patches, parents, within = _split_cells(mesh, ranks[mesh.cell_edges], fractions)
    curvature = inherit_curvature(mesh, points, cells, parents, within)
    return replace(mesh, points=points, cells=cells, zones=mesh.zones[parents], patches=patches, curvature=curvature)


def _split_cells(mesh: Mesh, ranks: Array, fractions: Array) -> tuple[Array, Array, Array, Array]:
    """Children's vertices, patches, parents, and the barycentric place of their vertices in the parent."""
    local = np.array(simplex.entities(mesh.dim, 2))
    touches = (local[None] == np.arange(mesh.dim + 1)[:, None, None]).any(axis=2)
    cells, patches = mesh.cells, mesh.patches
    parents: Array = np.arange(len(cells))
    within: Array = np.broadcast_to(np.eye(mesh.dim + 1), (len(cells), mesh.dim + 1, mesh.dim + 1))
    finished = []
    while len(cells):
        rank = ranks.min(axis=1)
        busy = rank < len(fractions)
        finished.append((cells[~busy], patches[~busy], parents[~busy], within[~busy]))
        first, second = local[ranks[busy].argmin(axis=1)].T
        rank, twice = np.tile(rank[busy], 2), np.tile(np.flatnonzero(busy), 2)
        cells, patches, parents, within, ranks = (a[twice] for a in (cells, patches, parents, within, ranks))
        rows, moved, stays = np.arange(len(twice)), np.r_[first, second], np.r_[second, first]
        fraction = fractions[rank][:, None]
        middle = (1 - fraction) * within[rows, np.tile(first, 2)] + fraction * within[rows, np.tile(second, 2)]
        within[rows, moved] = middle
        cells[rows, moved] = len(mesh.points) + rank
        patches[rows, stays] = 0
        ranks[touches[moved]] = len(fractions)
    cells, patches, parents, within = (np.concatenate(pieces) for pieces in zip(*finished, strict=True))
    # Children stay next to each other, which keeps later passes over the cells local in memory.
    rows = np.argsort(parents, kind="stable")[:, None]
    order = np.argsort(cells, axis=1)[rows[:, 0]]
    return cells[rows, order], patches[rows, order], parents[rows[:, 0]], within[rows, order]


def inherit_curvature(mesh: Mesh, points: Array, cells: Array, parents: Array, within: Array) -> Curvature | None:
    """Restrict each parent's map to its children, and move new vertices in `points` onto it."""
    old = mesh.curvature
    if old is None:
        return None
    curved = np.flatnonzero(mesh.bulge_rows[parents] >= 0)
    rows = mesh.bulge_rows[parents[curved]]
    nodes, bulge = simplex.nodes(mesh.dim, old.degree), old.bulge[rows]
    changed = np.flatnonzero((cells[curved] >= len(mesh.points)).any(axis=1))
    straight = points.copy()
    for block in np.array_split(changed, len(changed) // 2000 + 1):
        shift = simplex.lagrange(old.degree, nodes @ within[curved[block]]) @ bulge[block]
        vertices, at_vertices = cells[curved[block]], shift[:, : mesh.dim + 1]
        new = vertices >= len(mesh.points)
        points[vertices[new]] = straight[vertices[new]] + at_vertices[new]
        bulge[block] = shift - nodes @ at_vertices
    return Curvature(old.degree, curved, bulge, old.deviation[rows])


def bisect(mesh: Mesh, marked: Array, thoroughly: Array | None = None) -> Mesh:
    """Halve the longest edge of the `marked` cells, and every edge of those in `thoroughly`.

    A cell that has any edge halved also has its longest one halved, which keeps angles from degrading (Rivara 1984).
    """
    lengths = edge_lengths(mesh)
    longest = np.take_along_axis(mesh.cell_edges, lengths[mesh.cell_edges].argmax(axis=1)[:, None], axis=1)[:, 0]
    halved = np.zeros(len(lengths), bool)
    halved[longest[marked]] = True
    if thoroughly is not None:
        halved[mesh.cell_edges[thoroughly]] = True
    while not halved[needed := longest[halved[mesh.cell_edges].any(axis=1)]].all():
        halved[needed] = True
    return split_edges(mesh, halved / 2)


def split_flat_triangles(mesh: Mesh) -> Mesh:
    """Drop a perpendicular from each nearly flat angle: thin right triangles approximate well, flat ones do not."""
    for _ in range(30 if mesh.dim == 2 else 0):
        corners = mesh.points[mesh.cells]
        start, end = corners[:, [1, 0, 0]] - corners, corners[:, [2, 2, 1]] - corners
        cosines = (start * end).sum(axis=2) / np.sqrt((start**2).sum(axis=2) * (end**2).sum(axis=2))
        flat = (cosines < _FLATTEST_COSINE) & (mesh.bulge_rows < 0)[:, None]
        if not flat.any():
            break
        base = (end - start)[flat]
        fractions = np.zeros(len(mesh.edges))
        fractions[mesh.cell_facets[flat]] = -(start[flat] * base).sum(axis=1) / (base**2).sum(axis=1)
        mesh = split_edges(mesh, fractions)
    return mesh
