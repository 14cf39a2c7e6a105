"""A scene as one conforming gmsh model whose entities know the shapes that they belong to."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geometry.arrays import Array
from geometry.cad import primitives
from geometry.cad.build import Builder
from geometry.cad.primitives import Entities, is_flat, occ, points_along
from geometry.cad.session import gmsh
from geometry.errors import GeometryError
from geometry.meshes.mesh import CUT, Footprint
from geometry.scene import Scene
from geometry.shapes.extent import extent_of
from geometry.shapes.placement import Placement
from geometry.shapes.planar import Point

# OpenCASCADE's tolerance is an absolute 1e-7; at this size it is a billionth of the structure.
KERNEL_SIZE = 128
_FARTHEST = 1e11  # in sizes of the model; its coordinates then have five digits left
_WINDOW = "the window"


@dataclass(frozen=True, eq=False)
class Frame:
    """Between the shapes' coordinates and the kernel's."""

    origin: Array
    scale: float
    size: float
    window: Array
    """In the shapes' coordinates."""
    core: Array | None
    clips: bool
    """Whether any shape reaches beyond the window."""
    overhangs: bool
    """Whether it does so as built, too. Infinite shapes along the axes are built to end at the window."""

    @classmethod
    def around(cls, scene: Scene) -> Frame:
        extent = extent_of([*scene.shapes.values(), *map(Point, scene.landmarks)], scene.dim)
        bounds, core = extent.bounds.copy(), extent.core.copy()
        overhangs = extent.turned or bool(scene.axisymmetric and bounds[0, 0] < 0)
        if scene.axisymmetric:
            bounds[:, 0], core[:, 0] = (0, max(bounds[1, 0], 0)), (0, max(core[1, 0], 0) if extent.walled[0] else 0)
        size = float(np.ptp(bounds, axis=0).max()) or 1.0
        if not 1e-30 < size < 1e30:
            raise GeometryError(f"the model is too large or too small: it measures {size:g}; check its unit")
        if (distance := np.abs(bounds).max()) > _FARTHEST * size:
            raise GeometryError(f"the model is too far from the origin: {distance:g} away, and only {size:g} in size")
        # Rings cannot follow slanted faces, so the window itself must then reach far enough.
        reach = min(10 / scene.accuracy**0.5, 1e4) if extent.slanted else 1.0
        window = bounds + np.array([[-reach], [reach]]) * size
        origin = bounds.mean(axis=0)
        if scene.axisymmetric:
            window[0, 0] = origin[0] = 0
        # Scaling by a power of two, about a round origin, leaves the user's coordinates as they were.
        power = 2.0 ** math.ceil(math.log2(size))
        origin = np.round(origin / power) * power
        clips = extent.unbounded or overhangs
        return cls(origin, KERNEL_SIZE / power, size, window, None if extent.slanted else core, clips, overhangs)

    @property
    def tolerance(self) -> float:
        """In the shapes' coordinates: the kernel may merge what is closer than this."""
        return 1e-6 / self.scale

    @cached_property
    def placement(self) -> Placement:
        matrix = self.scale * np.eye(3, len(self.origin))
        return Placement(matrix, -matrix @ self.origin)


class Layout:
    """Builds the scene in the current gmsh model. Zones are volume tags; patches are surface tags plus CUT."""

    def __init__(self, scene: Scene, frame: Frame) -> None:
        self.scene, self.frame, self.dim = scene, frame, scene.dim
        self._builder = Builder(frame.placement(frame.window))
        self._tools: Entities = []
        self.members: dict[str, Entities] = {}
        self._build()

    def _build(self) -> None:
        for name, shape in self.scene.shapes.items():
            try:
                self.members[name] = self._builder.build(shape, self.frame.placement)
            except GeometryError as error:
                raise GeometryError(f"{name}: {error}") from error
            if not self.members[name]:
                raise GeometryError(f"{name}: the shape is empty")
        if self.frame.overhangs:
            self.members[_WINDOW] = primitives.block(self.frame.window, self.frame.placement)
        every = list(dict.fromkeys(entity for entities in self.members.values() for entity in entities))
        if len(every) + len(self._tools) > 1:
            # Tags taken before `fragment` mean nothing after it; only its map keeps the labels.
            pieces = dict(zip(every, occ.fragment(every, occ.copy(self._tools))[1], strict=False))
            for name, entities in self.members.items():
                self.members[name] = sorted({piece for entity in entities for piece in pieces[entity]})
        occ.synchronize()

    def imprint(self, tools: Entities) -> None:
        """Divide the surfaces along `tools` too. All is built anew: a second `fragment` loses embedded sheets."""
        self._tools += tools
        for dim in range(self.dim, self.dim - 3, -1):
            occ.remove([entity for entity in occ.getEntities(dim) if entity not in self._tools], recursive=True)
        self._build()
        self.__dict__.pop("zones", None)
        self.__dict__.pop("surfaces", None)

    def tags(self, name: str, dim: int) -> set[int]:
        return {tag for own, tag in self.members[name] if own == dim}

    @cached_property
    def zones(self) -> list[int]:
        """The volumes that get cells."""
        zones = set().union(*(self.tags(name, self.dim) for name in self.scene.filled))
        zones = zones.difference(*(self.tags(name, self.dim) for name in self.scene.emptied))
        return sorted(zones & self.tags(_WINDOW, self.dim) if self.frame.overhangs else zones)

    @staticmethod
    def parts_of(dim: int, tag: int) -> set[int]:
        """The entities one dimension down that bound or are embedded in this one."""
        embedded = {inner for own, inner in gmsh.model.mesh.getEmbedded(dim, tag) if own == dim - 1}
        return embedded | {int(inner) for inner in gmsh.model.getAdjacencies(dim, tag)[1]}

    @cached_property
    def surfaces(self) -> dict[int, int]:
        """The patch of each surface in or on the zones."""
        window = self.frame.placement(self.frame.window)[:, : self.dim]
        patches = {}
        for tag in sorted(set().union(*(self.parts_of(self.dim, zone) for zone in self.zones))):
            box = np.reshape(gmsh.model.getBoundingBox(self.dim - 1, tag), (2, 3))[:, : self.dim]
            on_side = (np.abs(box[None] - window[:, None]) < 1e-3).all(axis=1)
            on_side[0, 0] &= not self.scene.axisymmetric
            patches[tag] = CUT if self.frame.clips and on_side.any() else tag + CUT
        return patches

    def metres(self, coordinates: Array) -> Array:
        """Kernel coordinates, flat or in rows, as mesh points."""
        return np.asarray(np.reshape(coordinates, (-1, 3))[:, : self.dim] * (self.scene.unit / self.frame.scale))

    def footprint(self, name: str) -> Footprint:
        def patches(tags: set[int]) -> frozenset[int]:
            return frozenset(self.surfaces[tag] for tag in tags if tag in self.surfaces) - {CUT}

        zones, sheets = self.tags(name, self.dim), self.tags(name, self.dim - 1)
        closure = sheets.union(*(self.parts_of(self.dim, zone) for zone in zones))
        curves = [self.metres(polyline_of(tag, 512)) for tag in self.tags(name, 1)] if self.dim == 3 else []
        points = [self.metres(gmsh.model.getValue(0, tag, []))[0] for tag in sorted(self.tags(name, 0))]
        return Footprint(frozenset(zones), patches(sheets), patches(closure), tuple(curves), tuple(points))


def polyline_of(curve: int, pieces: int) -> Array:
    """Kernel coordinates along a curve; just its ends if it is straight."""
    return points_along(curve, 2 if is_flat(1, curve) else pieces + 1)
