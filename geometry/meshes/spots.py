"""Small tetrahedra around single points, such as point sources and probes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geometry.arrays import Array
from geometry.meshes import simplex
from geometry.meshes.locate import locate
from geometry.meshes.mesh import Mesh
from geometry.meshes.refine import edge_lengths, split_edges
from geometry.meshes.slicing import sliced
from geometry.meshes.twins import largest_of_twins

_MOST_BISECTIONS = 12
_SLOPE = 2.2
"""The longest edge allowed, over the distance from the nearest point."""
_SNAPS = (0.2, 0.07, 1e-9)
"""Barycentric weights that count as none, in the order tried."""


def _with_vertex_in(mesh: Mesh, vertices: Array, weights: Array) -> tuple[Mesh, int]:
    """Split edges until this mean of a cell's vertices is a vertex."""
    reached, total = int(vertices[0]), weights[0]
    for vertex, weight in zip(vertices[1:], weights[1:], strict=True):
        total += weight
        along = weight / total if reached < vertex else 1 - weight / total
        count, joins = len(mesh.points), (mesh.edges == sorted((reached, vertex))).all(axis=1)
        target = mesh.points[reached] + weight / total * (mesh.points[vertex] - mesh.points[reached])
        mesh = split_edges(mesh, along * joins)
        if len(mesh.points) > count:  # with its periodic twins, if it has any
            reached = count + int(np.linalg.norm(mesh.points[count:] - target, axis=1).argmin())
    return mesh, reached


def _moved(mesh: Mesh, vertex: int, point: Array) -> Mesh | None:
    """Unless that would bend a surface or squash a cell."""
    around = (mesh.cells == vertex).any(axis=1)
    if (mesh.patches[around] * (mesh.cells[around] != vertex)).any():
        return None
    points = mesh.points.copy()
    points[vertex] = point
    before, after = (simplex.determinant(np.diff(own[mesh.cells[around]], axis=1)) for own in (mesh.points, points))
    least = np.where(mesh.bulge_rows[around] < 0, 0.3, 0.7)
    return replace(mesh, points=points) if (after / before > least).all() else None


def with_vertex_at(mesh: Mesh, point: Array) -> tuple[Mesh, int]:
    """A point near a face or an edge draws a vertex from there, which leaves no sliver between them."""
    (cell,), (weights,) = locate(mesh, point[None])
    for snap in _SNAPS:
        finer, vertex = _with_vertex_in(mesh, mesh.cells[cell, weights > snap], weights[weights > snap])
        if not (weights[weights <= snap] > _SNAPS[-1]).any():
            break
        if moved := _moved(finer, vertex, point):
            return moved, vertex
    return finer, vertex


def _halved(mesh: Mesh, marked: Array) -> Mesh:
    """The longest edge of the marked cells only: passing that on to neighbours would break up their needles."""
    edges, fractions = mesh.cell_edges[marked], np.zeros(len(mesh.edges))
    fractions[edges[np.arange(len(edges)), edge_lengths(mesh)[edges].argmax(axis=1)]] = 0.5
    return split_edges(mesh, fractions)


def shelled(mesh: Mesh, points: Array, shells: int, ratio: float) -> Mesh:
    """With a vertex at each point that lies in the mesh, and shells of cells that shrink toward it."""
    points = np.unique(points[locate(mesh, points)[0] >= 0], axis=0)
    apart = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(len(points), mesh.size))
    for _ in range(_MOST_BISECTIONS if len(points) else 0):
        distances = np.linalg.norm(mesh.points[mesh.cells].mean(axis=1)[:, None] - points, axis=2)
        wanted = np.maximum(_SLOPE * distances, apart.min(axis=1).clip(mesh.size / 10)).min(axis=1)
        marked = edge_lengths(mesh)[mesh.cell_edges].max(axis=1) > wanted
        if not marked.any():
            break
        mesh = _halved(mesh, marked)
    vertices = []
    for point in points:
        mesh, vertex = with_vertex_at(mesh, point)
        vertices.append(vertex)
    for vertex in vertices:
        mesh = sliced(mesh, largest_of_twins(mesh, (shells + 1) * (np.arange(len(mesh.points)) == vertex)), ratio)
    return mesh


def refined_around(mesh: Mesh, points: Array, sizes: Array) -> Mesh:
    """Bisect the cells at and beside each point until they are no longer than its size; needles that pass by stay."""
    if not len(points):
        return mesh
    from scipy.spatial import KDTree  # slow to import

    tree = KDTree(points)
    for _ in range(_MOST_BISECTIONS):
        corners, lengths = mesh.points[mesh.cells], edge_lengths(mesh)[mesh.cell_edges]
        distances, nearest = tree.query(corners.mean(axis=1))
        widths = np.abs(simplex.determinant(corners[:, 1:] - corners[:, :1])) ** (1 / 3)
        marked = (distances < np.minimum(2 * widths, 0.7 * lengths.max(axis=1))) & (
            lengths.max(axis=1) > sizes[nearest]
        )
        if not marked.any():
            break
        mesh = _halved(mesh, marked)
    return mesh
