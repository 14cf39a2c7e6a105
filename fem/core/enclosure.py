"""What holds a solution in place: the cut-off of infinite space, and parts that nothing fixes.

The primal solution is constant on each piece of the cut and so continues to infinity with no further energy. The dual
flux stops at the cut, or leaves it along straight rays whose resistance is counted. Both are thus admissible in the
infinite problem, and the gap between them includes the truncation. Where open 3D space is all cones from one apex,
the primal solution decays along them instead (`fem.core.exterior`).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from fem.core.constraints import Ties
from fem.core.exterior import Cones
from fem.core.problem import Metric, Piecewise, Problem, evaluate
from fem.core.sampling import Sample
from geometry.arrays import Array
from geometry.meshes import farfield
from geometry.meshes.mesh import CUT, Mesh
from geometry.meshes.twins import facet_normals, twin_facets

_SAME_APEX = 1e-12


@dataclass(frozen=True, eq=False)
class Piece:
    facets: Array
    opens_out: bool
    holders: frozenset[int]
    """The fixed or transferring patches that run into it and give it their value."""
    at_zero: bool
    """Whether it takes the value of infinity. With no holders either, it floats."""


@dataclass(frozen=True, eq=False)
class Enclosure:
    pieces: list[Piece]
    transfer: Piecewise
    """The problem's, and on the cut the conductance of the rays to infinity."""
    transferring: Array
    """The facets that have any."""
    proven: bool
    loose: Array
    """For each cell, the number of the part that nothing fixes which it belongs to, or -1."""
    cones: Array
    """The facets of the cut beyond which the primal solution decays: all those at zero, or none."""

    @classmethod
    def of(cls, mesh: Mesh, problem: Problem) -> Enclosure:
        pieces, rays, proven = [], [], True
        for facets in mesh.cut_pieces:
            widening = facets[farfield.opens_out(mesh, facets)]
            holders = frozenset(farfield.patches_meeting(mesh, facets) & {*problem.fixed, *problem.transfer})
            solid = mesh.dim == 3 or problem.metric is Metric.AXISYMMETRIC
            at_zero = bool(len(widening)) and solid and not holders
            pieces.append(Piece(facets, bool(len(widening)), holders, at_zero))
            if at_zero:
                spread = np.ptp(farfield.anchors(mesh, mesh.points[mesh.facets[widening]]), axis=1).max(axis=1)
                cones = widening[spread < _SAME_APEX * mesh.size]
                proven &= bool(len(cones)) and mesh.core is not None
                rays.append(cones if len(cones) else widening)
        transferring = np.concatenate([mesh.facets_on(problem.transfer), *rays])
        decays = bool(rays) and all(_is_conical(mesh, problem, piece.facets) for piece in pieces if piece.at_zero)
        transfer = {**problem.transfer, CUT: partial(_cone_conductance if decays else _ray_conductance, problem)}
        cones = np.concatenate(rays) if decays else np.zeros(0, int)
        return cls(pieces, transfer, transferring, proven, loose_parts(mesh, problem, transferring), cones)

    @property
    def level_pieces(self) -> list[Piece]:
        """Those on which the primal solution is constant."""
        return [piece for piece in self.pieces if not (piece.at_zero and len(self.cones))]

    @property
    def pinned_cells(self) -> Array:
        """One cell of each loose part: fixing a value there picks one of the solutions."""
        parts, first = np.unique(self.loose, return_index=True)
        return np.asarray(first[parts >= 0])


def _is_conical(mesh: Mesh, problem: Problem, facets: Array) -> bool:
    if mesh.dim == 2 or mesh.core is None or mesh.shifts or problem.reaction:
        return False
    ties = {*problem.contact, *(patch for group in problem.floating for patch in group)}
    one_apex = (
        np.ptp(farfield.anchors(mesh, mesh.points[mesh.facets[facets].ravel()]), axis=0).max() < _SAME_APEX * mesh.size
    )
    return bool(
        one_apex and farfield.opens_out(mesh, facets).all() and not ties & farfield.patches_meeting(mesh, facets)
    )


def _cone_conductance(problem: Problem, sample: Sample) -> Array:
    return Cones(sample).conductance(evaluate(problem.coefficient, sample.inside, (3, 3)))


def _ray_conductance(problem: Problem, sample: Sample) -> Array:
    """At most k (x - apex) . n / |x - apex|^2, that of a cone from the facet to infinity."""
    mesh = sample.mesh
    facets = mesh.cell_facets[sample.cells, sample.facet]
    corners = mesh.points[mesh.facets[facets]]
    apex = farfield.anchors(mesh, corners)
    rays = corners - apex
    heights = np.abs((rays * facet_normals(mesh, facets)[:, None]).sum(axis=2)).min(axis=1)
    tensors = evaluate(problem.coefficient, sample.inside, (mesh.dim, mesh.dim))[:, 0]
    least = np.linalg.svd(tensors, compute_uv=False)[:, -1]
    conductance = least * heights / (rays**2).sum(axis=2).max(axis=1)
    if problem.metric is Metric.AXISYMMETRIC:  # a cone whose apex is off the axis widens more slowly
        conductance *= (1 - apex[..., 0] / np.maximum(corners[..., 0], 1e-300)).min(axis=1).clip(1e-3)
    return np.asarray(conductance[:, None])


def loose_parts(mesh: Mesh, problem: Problem, transferring: Array) -> Array:
    """Number the connected parts that have no fixed value, transfer or reaction; other cells get -1."""
    cells = mesh.facet_sides // (mesh.dim + 1)
    ties = Ties(len(mesh.cells))
    ties.link(cells[:, 0], cells[:, 1])
    for patches in problem.floating:
        ties.merge(cells[mesh.facets_on(patches)])
    for shift, sign in zip(mesh.shifts, problem.signs, strict=True):
        facets, twins, _ = twin_facets(mesh, shift)
        ties.link(cells[facets, 0], cells[twins, 0], sign)
    ties.fix(cells[np.r_[mesh.facets_on(problem.fixed), transferring]])
    ties.fix(mesh.cells_in(problem.reaction))
    found = ties.resolve()
    return np.where(found.classes < found.free, found.classes, -1)


def axis_patches(mesh: Mesh) -> frozenset[int]:
    """The patches at x = 0, which in axisymmetry are no surface at all."""
    return frozenset(mesh.facet_patches[(mesh.points[mesh.facets, 0] == 0).all(axis=1)].tolist())
