"""Reading gmsh's mesh of a layout into arrays, bent onto the true curves and surfaces."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from geometry.arrays import Array
from geometry.cad.layout import Layout
from geometry.cad.primitives import is_flat
from geometry.cad.session import gmsh
from geometry.errors import GeometryError
from geometry.meshes import simplex
from geometry.meshes.curving import inner_nodes, spread
from geometry.meshes.mesh import Curvature, Footprint, Mesh
from geometry.meshes.smoothing import smoothed
from geometry.meshes.topology import look_up

_SIMPLEX_TYPES = {1: 1, 2: 2, 3: 4}


def _elements(dim: int, tag: int) -> Array:
    """Node tags, in gmsh's own order."""
    return np.reshape(gmsh.model.mesh.getElementsByType(_SIMPLEX_TYPES[dim], tag)[1], (-1, dim + 1)).astype(int)


def extract(layout: Layout, footprints: Mapping[str, Footprint], degree: int) -> Mesh:
    dim = layout.dim
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    kernel = np.zeros((int(tags.max()) + 1, 3))
    kernel[tags] = coordinates.reshape(-1, 3)
    blocks = [np.sort(_elements(dim, zone), axis=1) for zone in layout.zones]
    for zone, block in zip(layout.zones, blocks, strict=True):
        if not len(block):
            names = " and ".join(name for name in layout.scene.shapes if zone in layout.tags(name, dim))
            raise GeometryError(f"gmsh could not fill {names} with cells")
    cells = np.vstack(blocks)
    if dim == 2:
        kernel[:, :2] = smoothed(kernel[:, :2], cells, gmsh.model.mesh.getNodes(2, returnParametricCoord=False)[0])
    sheets = [np.sort(_elements(dim - 1, tag), axis=1) for tag in layout.surfaces]
    labels = np.repeat(list(layout.surfaces.values()), [len(sheet) for sheet in sheets])
    points = layout.metres(kernel)
    if layout.scene.axisymmetric:
        points[np.abs(kernel[:, 0]) < 1e-7, 0] = 0
    zones = np.repeat(layout.zones, [len(block) for block in blocks])
    patches = look_up(cells[:, simplex.facet_vertices(dim)], np.vstack(sheets), labels, 0)
    mesh = framed(layout, points, cells, zones, patches, footprints)
    return replace(mesh, curvature=_curvature(layout, cells, kernel, degree)).restricted(np.ones(len(cells), bool))


def framed(
    layout: Layout, points: Array, cells: Array, zones: Array, patches: Array, footprints: Mapping[str, Footprint]
) -> Mesh:
    """These cells as a mesh that has the layout's place, size and periods."""
    frame, unit = layout.frame, layout.scene.unit
    return Mesh(
        points=points,
        cells=cells,
        zones=zones,
        patches=patches,
        origin=frame.origin * unit,
        size=frame.size * unit,
        unit=unit,
        footprints=footprints,
        core=None if frame.core is None else (frame.core - frame.origin) * unit,
        shifts=tuple(np.multiply(shift, unit) for shift in layout.scene.shifts),
    )


def _curvature(layout: Layout, cells: Array, kernel: Array, degree: int) -> Curvature | None:
    dim, surfaces = layout.dim, sorted(layout.surfaces)
    curves = surfaces if dim == 2 else sorted(set().union(*(layout.parts_of(2, tag) for tag in surfaces)))
    bent = [tag for tag in surfaces if not is_flat(2, tag)] if dim == 3 else []
    pieces = [_bend_curve(tag, kernel, degree) for tag in curves if not is_flat(1, tag) or bent]
    for tag in bent:
        known = np.vstack([piece[0] for piece in pieces])
        edges = np.unique(np.sort(_elements(2, tag), axis=1)[:, simplex.entities(2, 2)].reshape(-1, 2), axis=0)
        edges = edges[look_up(edges, known, np.zeros(len(known), int), 1) == 1]
        straight = inner_nodes(1, degree) @ kernel[edges]
        pieces.append((edges, _closest(tag, straight) - straight, np.zeros(len(edges))))
    if not pieces:
        return None
    edges, shifts, misses = (np.concatenate(part) for part in zip(*pieces, strict=True))
    curved = np.abs(shifts).max(axis=(1, 2), initial=0) > 1e-11
    edges, shifts, misses = edges[curved], shifts[curved], misses[curved]
    touched, bulge = spread(cells, degree, edges, shifts)
    if not len(touched):
        return None
    deviation = _largest(cells[touched], edges, misses)
    for tag in bent:
        faces, face_shifts, face_misses = _bend_faces(tag, kernel, degree, edges, shifts)
        rows, more = spread(cells[touched], degree, faces, face_shifts)
        bulge[rows] += more
        deviation = np.maximum(deviation, _largest(cells[touched], faces, face_misses))
    metres = layout.scene.unit / layout.frame.scale
    return Curvature(degree, touched, bulge[..., :dim] * metres, deviation * metres)


def _largest(cells: Array, entities: Array, values: Array) -> Array:
    """For each cell, the largest value among the entities that it holds."""
    local = simplex.entities(cells.shape[1] - 1, entities.shape[1])
    rows = look_up(cells[:, local], entities, np.arange(len(entities)), -1)
    return np.asarray(np.r_[values, 0][rows].max(axis=1))


def _closest(surface: int, points: Array) -> Array:
    return (
        np.reshape(gmsh.model.getClosestPoint(2, surface, points.ravel())[0], points.shape) if points.size else points
    )


def _bend_curve(curve: int, kernel: Array, degree: int) -> tuple[Array, Array, Array]:
    """A curve's edges, the displacement of their inner nodes, and how far the result strays from the curve."""
    edges = _elements(1, curve)
    (low,), (high,) = gmsh.model.getParametrizationBounds(1, curve)
    tags, _, own = gmsh.model.mesh.getNodes(1, curve)
    parameter = np.full(len(kernel), np.nan)
    parameter[tags] = own
    span = parameter[edges]
    first = np.array(gmsh.model.getValue(1, curve, [low]))
    for row, end in zip(*np.nonzero(np.isnan(span)), strict=True):
        at_first = np.linalg.norm(kernel[edges[row]] - first, axis=1) < 1e-5
        closed = np.linalg.norm(gmsh.model.getValue(1, curve, [high]) - first) < 1e-5
        starts = abs(span[row, 1 - end] - low) < abs(span[row, 1 - end] - high) if closed else at_first[end]
        span[row, end] = low if starts else high
    kept = edges[:, 0] != edges[:, 1]  # the pole of a sphere is a curve of no length
    order = np.argsort(edges[kept], axis=1)
    edges, span = np.take_along_axis(edges[kept], order, axis=1), np.take_along_axis(span[kept], order, axis=1)

    def displacement(places: Array) -> Array:
        true = np.reshape(gmsh.model.getValue(1, curve, (span @ places.T).ravel()), (len(edges), len(places), 3))
        return np.asarray(true - places @ kernel[edges])

    if not len(edges):
        return edges, np.zeros((0, degree - 1, 3)), np.zeros(0)
    shifts, between = displacement(inner_nodes(1, degree)), simplex.gauss_rule(1, degree)[0]
    miss = simplex.lagrange(degree, between)[:, 2:] @ shifts - displacement(between)
    return edges, shifts, np.linalg.norm(miss, axis=2).max(axis=1)


def _bend_faces(surface: int, kernel: Array, degree: int, edges: Array, shifts: Array) -> tuple[Array, Array, Array]:
    """A surface's faces, what their inner nodes move beyond what their edges give, and how far they stray."""
    faces = np.sort(_elements(2, surface), axis=1)
    positions = simplex.nodes(2, degree) @ kernel[faces]
    rows, bulge = spread(faces, degree, edges, shifts)
    positions[rows] += bulge
    inner = (simplex.multi_indices(2, degree) > 0).all(axis=1)
    more = _closest(surface, positions[:, inner]) - positions[:, inner]
    positions[:, inner] += more
    between = simplex.lagrange(degree, simplex.gauss_rule(2, 3)[0]) @ positions
    return faces, more, np.linalg.norm(_closest(surface, between) - between, axis=2).max(axis=1)
