"""OpenCASCADE entities for curves and flat faces, built directly where a placement puts them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from geometry.arrays import Array
from geometry.cad.session import gmsh
from geometry.shapes.base import require
from geometry.shapes.extent import corners_of
from geometry.shapes.placement import Placement, cos_sin
from geometry.shapes.planar import Arc, Ellipse

Entities = list[tuple[int, int]]
occ = gmsh.model.occ
_APART = 2e-7  # OpenCASCADE takes closer points for one


def _distinct(points: Array, closed: bool) -> Array:
    steps = np.linalg.norm(np.roll(points, -1, axis=0) - points, axis=1)
    kept = steps > _APART
    kept[-1] |= not closed
    return np.asarray(kept)


def polyline(points: Array) -> Entities:
    points = points[_distinct(points, closed=False)]
    require(len(points) > 1, "it is too small against the rest of the model (under a billionth of its size)")
    tags = [occ.addPoint(*point) for point in points]
    return [(1, occ.addLine(start, end)) for start, end in pairwise(tags)]


def arc_through(start: int, middle: Array, end: int) -> int:
    helper = occ.addPoint(*middle)
    tag: int = occ.addCircleArc(start, helper, end, center=False)
    occ.remove([(0, helper)])
    return tag


def contour(points: Array, bulges: Array, placement: Placement) -> int:
    """A closed loop of straight and bulged sides."""
    kept = _distinct(placement(points), closed=True)
    points, bulges = points[kept], bulges[kept]
    require(len(points) > 2 - bulges.any(), "it is too thin against the rest of the model (under a billionth of it)")
    tags = [occ.addPoint(*point) for point in placement(points)]
    sides = []
    for i, bulge in enumerate(bulges):
        following = (i + 1) % len(points)
        if bulge:
            along = points[following] - points[i]
            middle = points[i] + along / 2 + bulge / 2 * np.array([along[1], -along[0]])
            sides.append(arc_through(tags[i], placement(middle), tags[following]))
        else:
            sides.append(occ.addLine(tags[i], tags[following]))
    return int(occ.addCurveLoop(sides))


def face(points: Array, bulges: Array, placement: Placement) -> Entities:
    return [(2, occ.addPlaneSurface([contour(points, bulges, placement)]))]


def ellipse(shape: Ellipse, placement: Placement) -> Entities:
    major = int(np.argmax(shape.radii))
    radii = sorted((radius * placement.scale for radius in shape.radii), reverse=True)
    normal = np.cross(*placement.matrix.T) / placement.scale**2
    normal *= -1 if normal[2] < 0 else 1
    along = placement.matrix[:, major] / placement.scale
    return [(2, occ.addDisk(*placement(shape.center), *radii, zAxis=list(normal), xAxis=list(along)))]


def arc(shape: Arc, placement: Placement) -> Entities:
    start = shape.angles[0]
    sweep = (shape.angles[1] - start) % 360 or 360
    pieces = math.ceil(sweep / 180)
    on_arc = [
        np.add(shape.center, np.multiply(shape.radius, cos_sin(start + sweep * i / (2 * pieces))))
        for i in range(2 * pieces + 1)
    ]
    points = placement(np.array(on_arc))
    tags = [occ.addPoint(*point) for point in points[::2]]
    return [(1, arc_through(tags[i], points[2 * i + 1], tags[i + 1])) for i in range(pieces)]


def block(bounds: Array, placement: Placement) -> Entities:
    """A finite box along the placement's axes, of the dimension that its flat axes leave."""
    axes = np.flatnonzero(bounds[1] > bounds[0])
    thinnest = ((bounds[1] - bounds[0])[axes] * placement.scale).min(initial=1)
    require(thinnest > _APART, "it is too thin against the rest of the model (under a billionth of its size)")
    if len(axes) < 2:
        return polyline(placement(bounds)) if len(axes) else []
    if placement.keeps_axes:
        low, high = np.sort(placement(bounds), axis=0)
        sides = high - low
        if len(axes) == 3:
            return [(3, occ.addBox(*low, *sides))]
        if not sides[2] and (low + sides == high).all():  # several times faster, but it takes sides for corners
            return [(2, occ.addRectangle(*low, *sides[:2]))]
    flat = bounds[0].copy()
    flat[axes[:2]] = 0
    plane = Placement(placement.matrix[:, axes[:2]], placement(flat))
    base = face(corners_of(bounds[:, axes[:2]])[[0, 2, 3, 1]], np.zeros(4), plane)
    return base if len(axes) == 2 else swept(base, placement.matrix[:, 2] * (bounds[1, 2] - bounds[0, 2]))


def swept(entities: Entities, along: Sequence[float] | Array) -> Entities:
    made: Entities = []
    for entity in entities:
        made += [new for new in occ.extrude([entity], *along) if new[0] == entity[0] + 1]
    return made


def is_flat(dim: int, tag: int) -> bool:
    kind = str(gmsh.model.getType(dim, tag))
    if dim == 1 and kind in ("TrimmedCurve", "BSpline", "Bezier"):  # a union, or a CAD file, may call a line so
        points = points_along(tag, 33)
        chord = points[-1] - points[0]
        return bool(np.abs(np.cross(points - points[0], chord)).max() < 1e-12 * np.linalg.norm(chord))
    return kind in ("Line", "Plane")


def points_along(curve: int, count: int) -> Array:
    (start,), (end,) = gmsh.model.getParametrizationBounds(1, curve)
    along = [start, end] if count == 2 else np.linspace(start, end, count)
    return np.reshape(gmsh.model.getValue(1, curve, along), (-1, 3))
