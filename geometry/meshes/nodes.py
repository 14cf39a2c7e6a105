"""Numbering the nodes of cells across the facets between them."""

from __future__ import annotations

import numpy as np

from geometry.arrays import Array
from geometry.meshes import simplex
from geometry.meshes.mesh import Mesh
from geometry.meshes.topology import components


def joined_nodes(mesh: Mesh, degree: int, joined: Array) -> Array:
    """Number the cells' nodes so that two are one only if a chain of `joined` facets links them."""
    per_cell = len(simplex.nodes(mesh.dim, degree))
    cells, local = np.divmod(mesh.facet_sides[joined], mesh.dim + 1)
    nodes = cells[..., None] * per_cell + simplex.facet_nodes(mesh.dim, degree)[local]
    return components(len(mesh.cells) * per_cell, nodes[:, 0], nodes[:, 1]).reshape(-1, per_cell)
