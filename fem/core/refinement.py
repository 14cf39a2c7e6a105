"""Few cells of high degree: geometric grading at corners, bisection elsewhere, and rings toward infinity."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from fem.core import tetrahedra
from fem.core.corners import Corners
from fem.core.enclosure import Enclosure
from fem.core.pairing import Pairings
from fem.core.problem import Metric, Problem
from geometry.arrays import Array
from geometry.meshes import farfield, refine
from geometry.meshes.checks import folded_cells, require_unfolded
from geometry.meshes.mesh import Mesh
from geometry.meshes.rings import MOST_RINGS, depths_of, ringed

_GRADING, _STEEPEST, _STEEPENING = 0.25, 0.05, 0.3
_RING_GROWTH = 2.5
_FARTHEST = 1e12
# In 3D the part of the energy that is missed beyond the first cut is about this, over reach**decay.
_MISSED_BY_CONES, _MISSED_BY_DECAY = 2e-3, {1: 0.5, 3: 0.05}
_MISSED_BY_PROBES = 10.0
_MOST_CELLS_AT_DEGREE = {3: 150_000, 4: 7_000, 5: 2_000, 6: 400}


def degree_for(dim: int, tolerance: float) -> int:
    digits = -math.log10(tolerance)
    return int(np.clip(round(digits + 0.2), 3, 8)) if dim == 2 else 3 + (digits > 1.5) + (digits > 3.5) + (digits > 4.5)


def degree_on(mesh: Mesh, tolerance: float) -> int:
    """For tetrahedra: lower than `degree_for` where there are so many that they need it less and afford it less."""
    degree = degree_for(3, tolerance)
    while degree > 2 and len(mesh.cells) > _MOST_CELLS_AT_DEGREE[degree] * max(5e-3 / tolerance, 1) ** 0.5:
        degree -= 1
    return degree


def _rings(reach: float) -> list[float]:
    """Growth factors that carry the cut `reach` times as far; the farther, the less energy there is to resolve."""
    growth: list[float] = []
    while math.prod(growth) < reach:
        growth.append(min(_RING_GROWTH * 1.15 ** len(growth), 8.0))
    return growth


def _powers(exponents: Array) -> Array:
    """The energy within a distance r of each vertex goes as r to this power."""
    return np.asarray(2 * np.where(exponents > 0, exponents, 1).clip(0.25, 2))


def _levels(gain: Array | float, exponents: Array, ratios: Array | float) -> Array:
    """How many rings of grading make the error at each vertex fall by `gain`."""
    wanted = np.maximum(gain, 1) ** (-1 / _powers(exponents))
    return np.where(np.isfinite(exponents), np.searchsorted(-depths_of(ratios), -wanted), 0)


def _steepening_ratios(power: float, degree: int) -> Array:
    """A ring of ratio q misses about exp(-4 degree sqrt(q)) of its energy (Gui and Babuska 1986).

    The inner ones hold less energy, so they may be steeper.
    """
    ratios = [_GRADING]
    while len(ratios) < MOST_RINGS:
        root = ratios[-1] ** 0.5 + _STEEPENING * power * math.log(ratios[-1]) / (4 * degree)
        ratios.append(max(root, _STEEPEST**0.5) ** 2)
    return np.array(ratios)


def with_far_field(mesh: Mesh, problem: Problem, tolerance: float, probed: bool = False) -> Mesh:
    """The cut moved out to where the slowest field that can reach it has little energy left.

    The cut's error is a smooth field throughout, which a probe feels far more than a total does.
    """
    if not mesh.cut_pieces:
        return refine.split_flat_triangles(mesh)
    enclosure, moves = Enclosure.of(mesh, problem), defaultdict(list)
    for piece in enclosure.pieces:
        solid = mesh.dim == 3 or problem.metric is not Metric.CARTESIAN
        decay = 1 if piece.at_zero else 3 if solid else 2
        reach = (3 / tolerance) ** (1 / decay)
        if mesh.dim == 3:  # a ring of tetrahedra is dear, so start with the fewest that may do
            missed, decay = (_MISSED_BY_CONES, 3) if len(enclosure.cones) else (_MISSED_BY_DECAY[decay], decay)
            reach = max((missed / tolerance) ** (1 / decay), probed * (_MISSED_BY_PROBES / tolerance) ** (1 / 3))
        if enclosure.loose[mesh.facet_sides[piece.facets[0], 0] // (mesh.dim + 1)] >= 0:
            reach = 1e10  # the cut then sets the zero of potential, and no gap shows how far off that is
        moves[reach if piece.opens_out else 2].append(mesh.facets[piece.facets[0], 0])
    for reach, vertices in moves.items():
        mesh = farfield.extended(mesh, _cut_at(mesh, vertices), _rings(reach))
    return refine.split_flat_triangles(mesh)


def graded(mesh: Mesh, corners: Corners, degree: int, tolerance: float) -> Mesh:
    """Graded ahead of the first solve, for an error of (size of the innermost cell)**(2 exponent) / degree**2."""
    if mesh.dim == 3:
        return _checked(tetrahedra.graded(mesh, corners, degree**2 * tolerance))
    exponents = corners.at_vertices(len(mesh.points))
    ratios = _steepening_ratios(float(_powers(exponents).min()), degree)
    return _checked(ringed(mesh, _levels(1 / (degree**2 * tolerance), exponents, ratios) * (exponents < 0.9), ratios))


def refined(mesh: Mesh, urgency: Array, corners: Corners, degree: int, pairings: Pairings | None = None) -> Mesh:
    """`urgency` says by what factor each cell's error must fall."""
    moved = []
    for facets in mesh.cut_pieces if mesh.core is not None else ():
        beside = urgency[mesh.facet_sides[facets, 0] // (mesh.dim + 1)]
        # In 3D one poor cell at the cut is no reason for a ring; a good part of the error there is.
        need = beside.max() if mesh.dim == 2 else beside.sum() / max(len(beside), 0.05 * urgency.sum())
        if need > 1 and np.abs(mesh.points[mesh.facets[facets]]).max() < _FARTHEST * mesh.size:
            moved.append((int(mesh.facets[facets[0], 0]), _rings(min(2 * need**0.5, 100 if mesh.dim == 2 else 7))))
    if mesh.dim == 2:
        finer = _finer_triangles(mesh, urgency, corners, degree)
    else:
        finer = tetrahedra.refined(mesh, urgency, corners, pairings)
    for vertex, growth in moved:
        finer = _extended(finer, _cut_at(finer, [vertex]), growth)
    return _checked(finer)


def _cut_at(mesh: Mesh, vertices: list[int]) -> Array:
    """The pieces of the cut that hold these vertices. Facets are renumbered as cells are added; vertices are not."""
    return np.concatenate([own for own in mesh.cut_pieces if any(vertex in mesh.facets[own] for vertex in vertices)])


def _extended(mesh: Mesh, facets: Array, growth: list[float]) -> Mesh:
    """Rings stretch a layer only sideways, which can twist the prism on a slanted facet; it then gets a thinner one."""
    for own in (growth, [1.5], [1.1]):
        wider = farfield.extended(mesh, facets, own)
        if mesh.dim == 2 or not (folded_cells(wider) >= len(mesh.cells)).any():
            return wider
    return mesh


def _finer_triangles(mesh: Mesh, urgency: Array, corners: Corners, degree: int) -> Mesh:
    exponents = corners.at_vertices(len(mesh.points))
    at_vertices = np.zeros(len(mesh.points))
    worst = np.take_along_axis(mesh.cells, exponents[mesh.cells].argmin(axis=1)[:, None], axis=1)[:, 0]
    np.maximum.at(at_vertices, worst, urgency)
    marked = (urgency > 1) & ~np.isfinite(exponents[mesh.cells]).any(axis=1)
    finer = refine.bisect(mesh, marked, marked & (urgency > 2.0**degree))
    gains = at_vertices * np.where(at_vertices > 1, 2, 1)
    return ringed(finer, _levels(gains, exponents, _GRADING), _GRADING)


def _checked(mesh: Mesh) -> Mesh:
    mesh = refine.split_flat_triangles(mesh)
    if mesh.dim == 2 or mesh.curvature is None:  # a sound curved needle can have its vertices the wrong way round
        require_unfolded(mesh)
    return mesh
