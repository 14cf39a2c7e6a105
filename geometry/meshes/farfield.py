"""Moving the cut-off of infinite space outward by rings of cells.

Each vertex on the cut moves straight away from its nearest point in the mesh's `core`. Layers and planes thus keep
their thickness and place however far the rings reach, which no CAD kernel's tolerance would allow.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from geometry.arrays import Array
from geometry.meshes import simplex
from geometry.meshes.mesh import CUT, Mesh
from geometry.meshes.topology import look_up, ridges_of


def patches_meeting(mesh: Mesh, facets: Array) -> set[int]:
    """The patches that run into these facets of the cut, and so on to infinity."""
    labelled = np.flatnonzero(mesh.facet_patches > CUT)
    shared = np.isin(mesh.facets[labelled], mesh.facets[facets]).sum(axis=1)
    return set(mesh.facet_patches[labelled[shared >= mesh.dim - 1]].tolist())


def anchors(mesh: Mesh, points: Array) -> Array:
    """The place that each point of the cut moves away from."""
    if mesh.core is None:
        return np.zeros_like(points)
    nearest = np.clip(points, *mesh.core)
    return np.where(np.abs(points - nearest) < 1e-9 * mesh.size, points, nearest)


def opens_out(mesh: Mesh, facets: Array) -> Array:
    """Whether space beyond each cut facet widens in every direction, unlike a layer or a channel."""
    corners = mesh.points[mesh.facets[facets]]
    rays = corners - anchors(mesh, corners)
    return np.asarray(np.abs(simplex.determinant(rays)) > 1e-9 * np.linalg.norm(rays, axis=2).prod(axis=1))


def prisms(inner: Array, outer: Array) -> Array:
    """Split prisms into simplices; ascending rows make neighbours agree on shared faces."""
    return np.vstack([np.hstack([inner[:, : i + 1], outer[:, i:]]) for i in range(inner.shape[1])])


def extended(mesh: Mesh, facets: Array, growth: Sequence[float]) -> Mesh:
    """Add one ring for each factor of `growth` beyond these facets, which must be whole pieces of the cut."""
    if mesh.core is None or not len(facets) or not len(growth):
        return mesh
    vertices, local = np.unique(mesh.facets[facets], return_inverse=True)
    local = local.reshape(-1, mesh.dim)
    number = np.full(len(mesh.points), -1)
    number[vertices] = np.arange(len(vertices))
    labelled = np.flatnonzero(mesh.facet_patches > CUT)
    rims = number[ridges_of(mesh.facets[labelled])]
    rim_patches = np.repeat(mesh.facet_patches[labelled], mesh.dim)[(rims >= 0).all(axis=1)]
    rims = rims[(rims >= 0).all(axis=1)]

    start = anchors(mesh, mesh.points[vertices])
    points = [start + factor * (mesh.points[vertices] - start) for factor in np.cumprod(growth)]
    shells = [vertices, *(len(mesh.points) + np.arange(len(growth) * len(vertices)).reshape(len(growth), -1))]
    rings = list(pairwise(shells))
    cells = np.vstack([prisms(inner[local], outer[local]) for inner, outer in rings])
    known = np.vstack([*(prisms(inner[rims], outer[rims]) for inner, outer in rings), shells[-1][local]])
    labels = np.r_[np.tile(rim_patches, len(rings) * (mesh.dim - 1)), np.full(len(local), CUT)]
    old_patches = mesh.patches.copy()
    old_patches.ravel()[mesh.facet_sides[facets, 0]] = 0
    zones = mesh.zones[mesh.facet_sides[facets, 0] // (mesh.dim + 1)]
    return replace(
        mesh,
        points=np.vstack([mesh.points, *points]),
        cells=np.vstack([mesh.cells, cells]),
        zones=np.r_[mesh.zones, np.tile(zones, len(rings) * mesh.dim)],
        patches=np.vstack([old_patches, look_up(cells[:, simplex.facet_vertices(mesh.dim)], known, labels, 0)]),
    )
