"""Lagrange elements of any degree for scikit-fem, and the numbering of their unknowns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from skfem.assembly import Dofs
from skfem.element import ElementH1
from skfem.refdom import RefTet, RefTri

from geometry.arrays import Array
from geometry.meshes import simplex
from geometry.meshes.mesh import Mesh
from geometry.meshes.nodes import joined_nodes
from geometry.meshes.topology import components, number_rows


class LagrangeElement(ElementH1):  # type: ignore[misc]
    """Conforming on any mesh whose cells list their vertices in ascending order."""

    nodal_dofs = 1

    def __init__(self, dim: int, degree: int) -> None:
        self.refdom = RefTri if dim == 2 else RefTet
        self.maxdeg = degree
        self.edge_dofs = degree - 1 if dim == 3 else 0
        self.facet_dofs = math.comb(degree - 1, dim - 1)
        self.interior_dofs = math.comb(degree - 1, dim)
        self.doflocs = simplex.nodes(dim, degree)[:, 1:]
        self.dofnames = ["u"] * (1 + self.edge_dofs + self.facet_dofs + self.interior_dofs)

    def lbasis(self, reference: Array, i: int) -> tuple[Array, Array]:
        points = np.stack([1 - reference.sum(axis=0), *reference], axis=-1)
        gradients = simplex.lagrange_gradients(self.maxdeg, points)[..., i]
        return simplex.lagrange(self.maxdeg, points)[..., i], np.moveaxis(gradients, -1, 0)


@dataclass(frozen=True, eq=False)
class Space:
    mesh: Mesh
    degree: int
    dofs: Array
    """(cells, nodes). The nodes inside a cell come last."""
    count: int
    inner: int
    """How many of a cell's nodes lie inside it."""

    @classmethod
    def on(cls, mesh: Mesh, degree: int, cracks: Array | None = None) -> Space:
        """Continuous, except across the facets `cracks` and where cells meet only in a point or line."""
        element = LagrangeElement(mesh.dim, degree)
        # scikit-fem's own topology sorts whole columns, which takes longer than the assembly.
        topology = SimpleNamespace(
            t=mesh.cells.T,
            t2e=mesh.cell_edges.T,
            t2f=mesh.cell_facets.T[[2, 0, 1] if mesh.dim == 2 else [3, 2, 1, 0]],
            nvertices=len(mesh.points),
            nedges=len(mesh.edges),
            nfacets=len(mesh.facets),
            nelements=len(mesh.cells),
        )
        dofs = np.ascontiguousarray(Dofs(topology, element).element_dofs.T)
        joined = ~mesh.outer
        if cracks is not None and len(cracks):
            joined[cracks] = False
            dofs = joined_nodes(mesh, degree, joined)
        elif _is_pinched(mesh):
            dofs = joined_nodes(mesh, degree, joined)
        return cls(mesh, degree, dofs, int(dofs.max()) + 1, element.interior_dofs)

    def on_sides(self, sides: Array) -> Array:
        """(sides, facet nodes), in the same order from either side of a facet."""
        cells, local = np.divmod(sides, self.mesh.dim + 1)
        return np.asarray(self.dofs[cells[..., None], simplex.facet_nodes(self.mesh.dim, self.degree)[local]])

    def on_facets(self, facets: Array) -> Array:
        """(facets, 2, facet nodes)."""
        return self.on_sides(self.mesh.facet_sides[facets])


def _is_pinched(mesh: Mesh) -> bool:
    """Whether cells touch without a facet between them. No flux passes such a place, so they must not be joined."""
    surface = mesh.facets[mesh.outer]
    if mesh.dim == 2:
        return bool(np.bincount(surface.ravel()).max() > 2)
    # Around each vertex of a plain surface, the triangles form one fan.
    ends = np.array([[0, 1], [0, 2], [1, 2]])
    edges = number_rows(surface[:, ends])[1].ravel()
    if np.bincount(edges).max() > 2:
        return True
    corners = (3 * np.arange(len(surface))[:, None, None] + ends).reshape(-1, 2)[np.argsort(edges)]
    return bool(components(surface.size, corners[::2], corners[1::2]).max() >= len(np.unique(surface)))
