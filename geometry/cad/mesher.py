"""A checked, coarse, curved mesh of a layout."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from geometry.arrays import Array
from geometry.cad import periodic
from geometry.cad.extract import extract
from geometry.cad.layered import Plan, find_layering
from geometry.cad.layout import Layout
from geometry.cad.primitives import is_flat
from geometry.cad.session import gmsh
from geometry.cad.sizing import apply_sizes, feature_sizes
from geometry.errors import GeometryError
from geometry.meshes.checks import folded_cells, overbent_cells, require_unfolded
from geometry.meshes.mesh import Footprint, Mesh
from geometry.meshes.refine import edge_lengths, split_flat_triangles

_ATTEMPTS = 10
# The size of cells at a corner over its clearance, and its growth with distance. A plan can be coarser, since the
# layers around edges fill it in later; but less so around curves, which may be smooth walls that get none.
_SIZING, _PLAN_SIZING, _CURVED_PLAN_SIZING = (1.0, 0.9), (3.0, 2.0), (3.0, 1.15)
# The least degree far exceeds a loose tolerance, which leaves only the triangles to save on.
_LOOSE_SIZING, _LOOSE_ACCURACY = (2.0, 1.2), 3e-4


def mesh_layout(layout: Layout) -> Mesh:
    if not layout.zones:
        raise GeometryError(
            "the domain is empty: no part of any region is left" + " at x > 0" * layout.scene.axisymmetric
        )
    periodic.divide_alike(layout)
    footprints = {name: layout.footprint(name) for name in layout.scene.shapes}
    digits = -math.log10(layout.scene.accuracy)
    degree = int(np.clip(math.ceil(digits + 1), 4, 10 if layout.dim == 2 else 6))
    if layout.dim == 3 and (layering := find_layering(layout)):
        plan = Plan(layout, layering)
        sizing = _PLAN_SIZING if all(is_flat(1, curve) for curve in plan.surfaces) else _CURVED_PLAN_SIZING
        mesh = plan.raised(split_flat_triangles(_sound_mesh(plan, {}, degree, sizing)), footprints)
    else:
        loose = layout.dim == 2 and layout.scene.accuracy > _LOOSE_ACCURACY
        mesh = _sound_mesh(layout, footprints, degree, _LOOSE_SIZING if loose else _SIZING)
    require_unfolded(mesh)
    _require_whole(layout, mesh)
    return mesh


def _sound_mesh(layout: Layout, footprints: Mapping[str, Footprint], degree: int, sizing: tuple[float, float]) -> Mesh:
    """Remesh, finer where needed, until curved cells are valid and close enough to the true surfaces."""
    slack, slope = sizing
    places, sizes = feature_sizes(layout, slack)
    gmsh.option.setNumber("Mesh.MeshOnlyVisible", 1)
    gmsh.option.setNumber("Mesh.Smoothing", layout.dim - 2)  # in a plane, `extract` does it far faster
    scale = layout.frame.scale / layout.scene.unit
    for attempt in range(_ATTEMPTS):
        apply_sizes(places, sizes, slope)
        _generate(layout)
        mesh = extract(layout, footprints, degree)
        poor = _poor_cells(mesh, layout.scene.accuracy if attempt < 3 else math.inf, 0.2 if attempt < 3 else 0.0)
        if not len(poor):
            break
        middles = np.pad(mesh.points[mesh.cells[poor]].mean(axis=1), ((0, 0), (0, 3 - mesh.dim)))
        places = np.vstack([places, middles * scale])
        sizes = np.r_[
            sizes, edge_lengths(mesh)[mesh.cell_edges[poor]].max(axis=1) * scale / (2.5 * 1.4 ** max(attempt - 2, 0))
        ]
    return mesh


def _generate(layout: Layout) -> None:
    gmsh.model.mesh.clear()
    periodic.mesh_alike(layout)
    unwanted = [entity for entity in gmsh.model.getEntities(layout.dim) if entity[1] not in layout.zones]
    if layout.dim == 2:
        gmsh.model.setVisibility(unwanted, 0)
    else:
        gmsh.model.removeEntities(unwanted)  # the 3D mesher ignores visibility
    gmsh.model.mesh.generate(layout.dim)


def _poor_cells(mesh: Mesh, accuracy: float, least_jacobian: float) -> Array:
    poor = np.r_[folded_cells(mesh), overbent_cells(mesh, least_jacobian)]
    if mesh.curvature:
        cells = mesh.curvature.cells
        heights = mesh.volumes()[cells] / edge_lengths(mesh)[mesh.cell_edges[cells]].max(axis=1) ** (mesh.dim - 1)
        poor = np.r_[poor, cells[mesh.curvature.deviation > accuracy * math.factorial(mesh.dim) * heights]]
    return np.unique(poor)


def _require_whole(layout: Layout, mesh: Mesh) -> None:
    """Each zone's cells must add up to the kernel's own measure of it."""
    measured = np.bincount(mesh.zones, mesh.volumes()) * (layout.frame.scale / layout.scene.unit) ** mesh.dim
    for zone in layout.zones:
        expected = gmsh.model.occ.getMass(mesh.dim, zone)
        if abs(measured[zone] - expected) > (1e-2 if mesh.curvature else 1e-5) * expected:
            names = " and ".join(name for name in layout.scene.shapes if zone in layout.tags(name, mesh.dim))
            where = mesh.place(mesh.points[mesh.cells[mesh.zones == zone]].mean(axis=(0, 1)))
            raise GeometryError(f"{names}: the cells near {where} cover {measured[zone] / expected:.4%} of the shape")
