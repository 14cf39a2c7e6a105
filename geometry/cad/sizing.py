"""How large gmsh may make cells: as large as the features nearby allow.

gmsh makes only this coarse mesh. It folds cells when sizes differ by about 1e10, so all deep grading is done later
by splitting edges.
"""

from __future__ import annotations

import math

import numpy as np

from geometry.arrays import Array
from geometry.cad.layout import KERNEL_SIZE, Layout, polyline_of
from geometry.cad.primitives import is_flat
from geometry.cad.session import gmsh
from geometry.meshes.locate import distance_to_segments
from geometry.meshes.mesh import CUT

CELLS_PER_TURN = {2: 12, 3: 9}
_MOST_TURN, _MOST_HALVINGS = 0.4, 12
_MOST_ASPECT, _MOST_FILM_PLACES = 2e4, 2000
_PAIRS_AT_ONCE = 20_000
_SMALLEST = 1e-7 * KERNEL_SIZE


def feature_sizes(layout: Layout, slack: float) -> tuple[Array, Array]:
    """Places in kernel coordinates, and the cell size wanted at each."""
    curves = {tag for tag, patch in layout.surfaces.items() if patch != CUT}
    places, sizes = [np.zeros((0, 3))], [np.zeros(0)]
    if layout.dim == 3:
        for surface in sorted(curves):
            if not is_flat(2, surface):
                on_surface, radii = _surface_radii(surface)
                places.append(on_surface)
                sizes.append(radii * 2 * math.pi / CELLS_PER_TURN[3])
        curves = set().union(*(layout.parts_of(2, surface) for surface in curves))
    lines = [_followed(curve) for curve in sorted(curves)]
    for line in lines:
        if len(line) > 2 and np.ptp(line, axis=0).max() > 1e-5:
            places.append(line[1:-1])
            sizes.append(np.minimum(_radii(line) * 2 * math.pi / CELLS_PER_TURN[layout.dim], 3 * KERNEL_SIZE))
    for zone in layout.zones if layout.dim == 2 else ():
        on_film, size = _film_sizes(layout, zone)
        places.append(on_film)
        sizes.append(np.full(len(on_film), size))
    loose = [gmsh.model.getValue(0, tag, []) for name in layout.scene.shapes for tag in layout.tags(name, 0)]
    corners = np.unique(np.array([*loose, *(line[end] for line in lines for end in (0, -1))]).reshape(-1, 3), axis=0)
    if layout.frame.clips:
        window = layout.frame.placement(layout.frame.window)[:, None, : layout.dim]
        on_side = np.abs(corners[:, : layout.dim] - window) < 1e-3
        on_side[0, :, 0] &= not layout.scene.axisymmetric
        corners = corners[~on_side.any(axis=(0, 2))]
    clearances = np.minimum(slack * _clearances(corners, lines), layout.frame.size * layout.frame.scale)
    return np.vstack([*places, corners]), np.concatenate([*sizes, clearances])


def _followed(curve: int) -> Array:
    """Points along a curve, closer where it turns faster, so that no sharp tip falls between two."""
    if is_flat(1, curve) or gmsh.model.getType(1, curve) in ("Circle", "Unknown"):
        return polyline_of(curve, 12)
    (start,), (end,) = gmsh.model.getParametrizationBounds(1, curve)
    along = np.linspace(start, end, 25)
    for _ in range(_MOST_HALVINGS):
        tangents = np.reshape(gmsh.model.getDerivative(1, curve, along), (-1, 3))
        tangents /= np.linalg.norm(tangents, axis=1, keepdims=True) + 1e-300
        turning = np.linalg.norm(np.diff(tangents, axis=0), axis=1) > _MOST_TURN
        if not turning.any():
            break
        along = np.sort(np.r_[along, (along[1:] + along[:-1])[turning] / 2])
    return np.reshape(gmsh.model.getValue(1, curve, along), (-1, 3))


def _film_sizes(layout: Layout, zone: int) -> tuple[Array, float]:
    """Places along a very thin zone, and the size that keeps its cells' soft modes clear of rounding."""
    lengths = {int(curve): gmsh.model.occ.getMass(1, curve) for curve in gmsh.model.getAdjacencies(2, zone)[1]}
    perimeter = sum(lengths.values())
    size = max(_MOST_ASPECT * 2 * gmsh.model.occ.getMass(2, zone) / perimeter, perimeter / _MOST_FILM_PLACES)
    places = [np.zeros((0, 3))]
    for curve in (curve for curve, length in lengths.items() if length > 5 * size):
        (start,), (end,) = gmsh.model.getParametrizationBounds(1, curve)
        along = np.linspace(start, end, math.ceil(lengths[curve] / size))
        places.append(np.reshape(gmsh.model.getValue(1, curve, along), (-1, 3)))
    return np.vstack(places), size


def _radii(line: Array) -> Array:
    """Of the circle through each three successive points."""
    before, after = line[1:-1] - line[:-2], line[2:] - line[1:-1]
    sides = np.linalg.norm([before, after, before + after], axis=2).prod(axis=0)
    return np.asarray(sides / (2 * np.linalg.norm(np.cross(before, after), axis=1) + 1e-300))


def _surface_radii(surface: int) -> tuple[Array, Array]:
    low, high = gmsh.model.getParametrizationBounds(2, surface)
    steps = (np.arange(8) + 0.5) / 8
    grid = (low + np.stack(np.meshgrid(steps, steps), axis=-1) * (high - low)).ravel()
    radii = 1 / np.maximum(np.abs(gmsh.model.getCurvature(2, surface, grid)), 0.3 / KERNEL_SIZE)
    return np.reshape(gmsh.model.getValue(2, surface, grid), (-1, 3)), radii


def _clearances(corners: Array, lines: list[Array]) -> Array:
    """The distance from each corner to the nearest other corner, or curve that does not end there."""
    clearances = np.full(len(corners), np.inf)
    if not len(corners):
        return clearances
    if not lines:
        lines = [corners[:1].repeat(2, axis=0)]
    starts, stops = np.vstack([line[:-1] for line in lines]), np.vstack([line[1:] for line in lines])
    ends = np.repeat([(line[0], line[-1]) for line in lines], [len(line) - 1 for line in lines], axis=0)
    step = _PAIRS_AT_ONCE // (len(starts) + len(corners)) + 1
    for first in range(0, len(corners), step):
        own = corners[first : first + step, None]
        apart = (np.abs(ends[:, 0] - own).max(axis=2) > 1e-6) & (np.abs(ends[:, 1] - own).max(axis=2) > 1e-6)
        to_curves = np.where(apart, distance_to_segments(own, starts, stops), np.inf)
        distances = np.hstack([to_curves, np.linalg.norm(corners - own, axis=2)])
        clearances[first : first + step] = distances.min(axis=1, where=distances > 1e-6, initial=np.inf)
    return clearances


def apply_sizes(places: Array, sizes: Array, slope: float) -> None:
    """Set the size to the least of size + slope * distance, with one gmsh field per class of sizes."""
    field = gmsh.model.mesh.field
    for old in field.list():
        field.remove(old)
    classes = np.round(2 * np.log2(np.maximum(sizes, _SMALLEST)))
    first = gmsh.model.occ.getMaxTag(0) + 1
    tags = np.array([gmsh.model.occ.addPoint(*place, tag=first + i) for i, place in enumerate(places)])
    gmsh.model.occ.synchronize()
    far, ramps = 1e9, []
    for size_class in np.unique(classes):
        distance, ramp = field.add("Distance"), field.add("Threshold")
        field.setNumbers(distance, "PointsList", tags[classes == size_class].tolist())
        size = 2 ** (size_class / 2)
        settings = {"InField": distance, "DistMin": size / 2, "SizeMin": size, "DistMax": far, "SizeMax": slope * far}
        for name, value in settings.items():
            field.setNumber(ramp, name, value)
        ramps.append(ramp)
    if ramps:
        least = field.add("Min")
        field.setNumbers(least, "FieldsList", ramps)
        field.setAsBackgroundMesh(least)
