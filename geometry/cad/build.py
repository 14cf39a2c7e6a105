"""OpenCASCADE entities for any shape."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from geometry.arrays import Array
from geometry.cad import primitives
from geometry.cad.primitives import Entities, occ
from geometry.cad.rounding import rounded
from geometry.cad.session import gmsh
from geometry.errors import GeometryError
from geometry.shapes import base, planar, solid
from geometry.shapes.extent import corners_of
from geometry.shapes.placement import Placement, unit_vector


class Imported(base.Primitive):
    """A part of a CAD file, which builds itself."""

    def build(self, at: Placement) -> Entities:
        raise NotImplementedError


def _of_dim(entities: Entities, dim: int) -> Entities:
    return [entity for entity in entities if entity[0] == dim]


@dataclass(frozen=True, eq=False)
class Builder:
    window: Array
    """The corners, in kernel coordinates, of a box outside which nothing matters; infinite shapes end there."""

    def build(self, shape: base.Shape, at: Placement) -> Entities:
        """`at` maps the shape's 2 or 3 coordinates to the kernel's 3."""
        match shape:
            case base.Union():
                return self._fused([self.build(part, at) for part in shape.shapes])
            case base.Placed():
                return self._fused([self.build(shape.shape, at @ inner) for inner in shape.placements(at.dim)])
            case base.Difference():
                whole, *parts = (self.build(part, at) for part in shape.shapes)
                return _without(whole, [entity for part in parts for entity in part])
            case base.Intersection():
                common, *others = (self.build(part, at) for part in shape.shapes)
                for other in others:
                    common = occ.intersect(common, other)[0] if common and other else []
                return common
            case base.Outline():
                return _outline(self.build(shape.shape, at), at.dim)
            case base.Rounded():
                return rounded(self.build(shape.shape, at), shape.radius, at)
            case planar.Group():
                raise GeometryError(f"group {shape.name!r} needs a mesh or CAD `file` to come from")
            case Imported():
                return shape.build(at)
            case planar.Block():
                return primitives.block(self._clipped(shape.bounds(at.dim), at), at)
            case planar.Line():
                return primitives.polyline(at(self._clipped(np.array(shape.points, float), at)))
        return self._bounded(shape, at)

    def _clipped(self, coordinates: Array, at: Placement) -> Array:
        """With infinite coordinates brought in to the window's edge."""
        own = at.undo(corners_of(self.window))
        margin = 0 if at.keeps_axes else np.ptp(own, axis=0).max() / 10
        low, high = own.min(axis=0) - margin, own.max(axis=0) + margin
        return np.where(np.isinf(coordinates), np.clip(coordinates, low, high), coordinates)

    @staticmethod
    def _fused(parts: list[Entities]) -> Entities:
        if len(parts) == 1:
            return parts[0]
        every = [entity for part in parts for entity in part]
        top = max((dim for dim, _ in every), default=0)
        solids, rest = _of_dim(every, top), [entity for entity in every if entity[0] != top]
        return (occ.fuse(solids[:1], solids[1:])[0] if top > 1 and len(solids) > 1 else solids) + rest

    def _bounded(self, shape: base.Shape, at: Placement) -> Entities:
        def direction(vector: base.Vector) -> list[float]:
            return list(unit_vector(at.matrix @ vector))

        match shape:
            case planar.Point():
                return [(0, occ.addPoint(*at(shape.at)))]
            case planar.Circle():
                return primitives.ellipse(planar.Ellipse(shape.center, (shape.radius, shape.radius)), at)
            case planar.Ellipse():
                return primitives.ellipse(shape, at)
            case planar.Arc():
                return primitives.arc(shape, at)
            case planar.Polygon():
                return primitives.face(*shape.sides(), at)
            case solid.Sphere():
                return [(3, occ.addSphere(*at(shape.center), shape.radius * at.scale))]
            case solid.Cylinder():
                start = at(shape.start)
                return [(3, occ.addCylinder(*start, *(at(shape.end) - start), shape.radius * at.scale))]
            case solid.Disc():
                radius = shape.radius * at.scale
                return [(2, occ.addDisk(*at(shape.center), radius, radius, zAxis=direction(shape.normal)))]
            case solid.Torus():
                radii = shape.radius * at.scale, shape.tube_radius * at.scale
                return [(3, occ.addTorus(*at(shape.center), *radii, zAxis=direction(shape.axis)))]
            case solid.Extrusion():
                bottom, top = shape.z
                section = self.build(shape.shape, Placement(at.matrix[:, :2], at([0, 0, bottom])))
                return section if top == bottom else primitives.swept(section, at.matrix[:, 2] * (top - bottom))
            case solid.Revolution():
                return self._revolved(shape, at)
        raise GeometryError(f"{type(shape).__name__} is not a shape that can be built")

    def _revolved(self, shape: solid.Revolution, at: Placement) -> Entities:
        (_, _, bottom), (radius, _, top) = shape.bounds(3)
        right_half = planar.Rectangle((0, bottom - radius), (2 * radius, top + radius))
        section = self.build(shape.shape & right_half, Placement(at.matrix[:, [0, 2]], at.offset))
        axis = np.cross(at.matrix[:, 0], at.matrix[:, 1])
        made: Entities = []
        for entity in section:
            made += _of_dim(occ.revolve([entity], *at.offset, *axis, math.radians(shape.angle)), entity[0] + 1)
        return made


def _without(whole: Entities, tools: Entities) -> Entities:
    """All tools of one dimension go in one cut, which for many holes is far faster than a cut for each."""
    for dim in sorted({dim for dim, _ in tools}, reverse=True):
        if whole and dim < max(whole)[0]:
            raise GeometryError("a difference cannot take away a point, line or sheet, which has no thickness")
        whole = occ.cut(whole, _of_dim(tools, dim))[0] if whole else whole
    return whole


def _outline(entities: Entities, dim: int) -> Entities:
    solids = _of_dim(entities, dim)
    if not solids:
        raise GeometryError("only a solid shape has an outline")
    occ.synchronize()
    surface: Entities = gmsh.model.getBoundary(solids, combined=True, oriented=False)
    occ.remove(solids)
    return surface
