"""The labelled mesh that `geometry` hands over."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from geometry.arrays import Array
from geometry.meshes import simplex
from geometry.meshes.topology import components, look_up, number_rows, ridges_of

CUT = 1
"""The patch where infinite space is cut off. Patch 0 is the inside of a zone."""


def _among(labels: Array, wanted: Iterable[int]) -> Array:
    """The positions of the wanted labels."""
    listed = list(wanted)
    if not listed:
        return np.zeros(0, int)
    flags = np.zeros(max(listed) + 2, bool)
    flags[listed] = True
    return flags.take(labels, mode="clip").nonzero()[0]


@dataclass(frozen=True, eq=False)
class Footprint:
    """What one named shape became."""

    zones: frozenset[int] = frozenset()
    """The zones that its solid parts fill."""
    sheets: frozenset[int] = frozenset()
    """The patches of its parts of zero thickness."""
    closure: frozenset[int] = frozenset()
    """Every patch in or on it, sheets included."""
    curves: tuple[Array, ...] = ()
    """In 3D, its lines, as polylines."""
    points: tuple[Array, ...] = ()


@dataclass(frozen=True, eq=False)
class Curvature:
    """How curved cells depart from the straight simplices on their vertices."""

    degree: int
    cells: Array
    """Ascending."""
    bulge: Array
    """(cells, nodes, dim): the displacement at `simplex.nodes`; zero at the vertices."""
    deviation: Array
    """For each of `cells`, how far its facets may lie from the true surface."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles or tetrahedra. A zone is a volume that no shape divides; a patch is such a surface."""

    points: Array
    """(vertices, dim), in metres from `origin`, so that a model far from the origin keeps its digits."""
    cells: Array
    """(cells, dim + 1), each row ascending, so that neighbours agree on the order within shared entities."""
    zones: Array
    patches: Array
    """(cells, dim + 1): the patch of the facet opposite each vertex."""
    origin: Array
    size: float
    """The length of the structure, without the space around it."""
    unit: float = 1.0
    """Metres per unit of the shapes, for messages."""
    footprints: Mapping[str, Footprint] = field(default_factory=dict)
    curvature: Curvature | None = None
    core: Array | None = None
    """The box that infinite space spreads out from; None if the cut cannot be moved."""
    shifts: tuple[Array, ...] = ()
    """Periodic shifts: refinement keeps the surfaces that they map onto each other alike."""
    notes: tuple[str, ...] = ()
    """What a user should know about how the shapes were read."""
    exact: bool = True
    """False if the shapes were altered to mesh them, so that nothing is proven about the given ones."""

    @property
    def dim(self) -> int:
        return int(self.points.shape[1])

    @cached_property
    def _facet_numbering(self) -> tuple[Array, Array]:
        return number_rows(self.cells.take(simplex.facet_vertices(self.dim), axis=1))

    @property
    def facets(self) -> Array:
        return self._facet_numbering[0]

    @property
    def cell_facets(self) -> Array:
        return self._facet_numbering[1]

    @cached_property
    def _edge_numbering(self) -> tuple[Array, Array]:
        if self.dim == 2:
            return self.facets, self.cell_facets[:, [2, 0, 1]]
        return number_rows(self.cells.take(simplex.entities(3, 2), axis=1))

    @property
    def edges(self) -> Array:
        return self._edge_numbering[0]

    @property
    def cell_edges(self) -> Array:
        return self._edge_numbering[1]

    @cached_property
    def facet_sides(self) -> Array:
        """(facets, 2): each side as cell * (dim + 1) + local facet. An outer facet has the same side twice."""
        numbers = self.cell_facets.ravel()
        sides = np.empty((len(self.facets), 2), int)
        sides[numbers, 1] = np.arange(len(numbers))
        sides[numbers[::-1], 0] = np.arange(len(numbers))[::-1]
        return sides

    @cached_property
    def facet_patches(self) -> Array:
        return np.asarray(self.patches.ravel()[self.facet_sides[:, 0]])

    @cached_property
    def outer(self) -> Array:
        """For each facet, whether it has a cell on one side only."""
        return np.asarray(self.facet_sides[:, 0] == self.facet_sides[:, 1])

    @cached_property
    def cut_pieces(self) -> list[Array]:
        """The facets of each connected piece of the cut."""
        facets = self.facets_on([CUT])
        if not len(facets):
            return []
        ridges = ridges_of(self.facets[facets])
        own = np.repeat(np.arange(len(facets)), self.dim)
        pieces = components(len(facets), own, look_up(ridges, ridges, own, -1))
        return [facets[pieces == piece] for piece in range(pieces.max() + 1)]

    def facets_on(self, patches: Iterable[int]) -> Array:
        return _among(self.facet_patches, patches)

    def cells_in(self, zones: Iterable[int]) -> Array:
        return _among(self.zones, zones)

    @cached_property
    def bulge_rows(self) -> Array:
        """Each cell's row in `curvature`, or -1 if it is straight."""
        rows = np.full(len(self.cells), -1)
        if self.curvature:
            rows[self.curvature.cells] = np.arange(len(self.curvature.cells))
        return rows

    def corners(self, cells: Array) -> Array:
        """(cells, dim + 1, dim)."""
        return self.points.take(self.cells.take(cells, axis=0), axis=0)  # several times faster than indexing

    def offsets(self, cells: Array, reference: Array) -> Array:
        """(cells, points, dim) from each cell's first vertex, for barycentric points, shared or per cell."""
        corners = self.corners(cells)
        offsets = reference[..., 1:] @ (corners[:, 1:] - corners[:, :1])
        curved = self.bulge_rows[cells] >= 0
        if self.curvature and curved.any():
            basis = simplex.lagrange(self.curvature.degree, reference if reference.ndim == 2 else reference[curved])
            offsets[curved] += basis @ self.curvature.bulge[self.bulge_rows[cells][curved]]
        return np.asarray(offsets)

    def positions(self, cells: Array, reference: Array) -> Array:
        return np.asarray(self.points[self.cells[cells, :1]] + self.offsets(cells, reference))

    def jacobians(self, cells: Array, reference: Array) -> Array:
        """(cells, points, dim, dim), with one point only if all the cells are straight."""
        corners = self.corners(cells)
        jacobians = (corners[:, 1:] - corners[:, :1]).swapaxes(1, 2)[:, None]
        curved = self.bulge_rows[cells] >= 0
        if self.curvature and curved.any():
            jacobians = np.repeat(jacobians, reference.shape[-2], axis=1)
            own = reference if reference.ndim == 2 else reference[curved]
            slopes = simplex.lagrange_gradients(self.curvature.degree, own)
            slopes = slopes.reshape(*own.shape[:-2], -1, slopes.shape[-1])
            bent = slopes @ self.curvature.bulge[self.bulge_rows[cells][curved]]
            jacobians[curved] += bent.reshape(len(bent), -1, self.dim, self.dim).swapaxes(2, 3)
        return np.asarray(jacobians)

    def volumes(self) -> Array:
        every = np.arange(len(self.cells))
        corners = self.points[self.cells]
        volumes = np.abs(simplex.determinant(corners[:, 1:] - corners[:, :1])) / math.factorial(self.dim)
        if self.curvature:
            points, weights = simplex.gauss_rule(self.dim, self.curvature.degree + 1)
            curved = every[self.curvature.cells]
            volumes[curved] = np.abs(simplex.determinant(self.jacobians(curved, points))) @ weights
        return np.asarray(volumes)

    def restricted(self, kept: Array) -> Mesh:
        """The cells for which `kept` is true, without unused vertices."""
        used, cells = np.unique(self.cells[kept], return_inverse=True)
        if kept.all() and len(used) == len(self.points):
            return self  # with all that is already known about it
        curvature = None
        if self.curvature and (rows := kept[self.curvature.cells]).any():
            old = self.curvature
            curvature = Curvature(
                old.degree, (np.cumsum(kept) - 1)[old.cells[rows]], old.bulge[rows], old.deviation[rows]
            )
        return replace(
            self,
            points=self.points[used],
            cells=cells.reshape(-1, self.dim + 1),
            zones=self.zones[kept],
            patches=self.patches[kept],
            curvature=curvature,
        )

    def place(self, point: Array) -> str:
        """A point as the user would write it."""
        coordinates = point + self.origin
        coordinates = np.where(np.abs(coordinates) < 1e-12 * self.size, 0, coordinates) / self.unit
        return "(" + ", ".join(f"{value:.7g}" for value in coordinates) + ")"
