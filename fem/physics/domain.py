"""A model's shapes as a mesh: which material fills each zone, and which surfaces each entry has."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fem.core.enclosure import axis_patches
from fem.core.problem import Data, Metric
from fem.core.sampling import Sample
from fem.errors import InputError
from fem.model.entries import Entry, Path, Region, Terminal
from fem.model.expressions import Formula
from fem.model.material import Material
from fem.model.model import Model, Resolved
from geometry import Layer, Shape
from geometry.arrays import Array
from geometry.meshes.locate import locate
from geometry.meshes.mesh import CUT, Footprint, Mesh
from geometry.meshes.twins import unmatched_place
from geometry.meshing import mesh_scene
from geometry.scene import Scene

BACKGROUND = "background"


def path_points(path: Path) -> tuple[Array, Array]:
    """Distances along it, and the points there, in the model's unit."""
    corners = np.array(path.points)
    reached = np.r_[0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1))]
    distances = np.linspace(0, reached[-1], path.count)
    return distances, np.column_stack([np.interp(distances, reached, column) for column in corners.T])


def regions_of(model: Model) -> list[Region]:
    """In the order in which they replace each other."""
    if model.background is None:
        return list(model.regions)
    everywhere = Region.model_construct(name=BACKGROUND, shape=Layer(-math.inf, math.inf), material=model.background)
    return [everywhere, *model.regions]


def scene_of(resolved: Resolved, tolerance: float, allow_scripts: bool = False, with_conductors: bool = False) -> Scene:
    """Each shape is named by its entry's label. Solid terminals get cells only if asked, or to place probes."""
    model = resolved.model
    regions = regions_of(model)
    if model.background is not None and any(region.name == BACKGROUND for region in model.regions):
        raise InputError(f"region '{BACKGROUND}': this name is taken by the model's own background")
    shapes: dict[str, Shape] = {region.label: region.shape for region in regions}
    shapes |= {entry.label: entry.shape for entry in model.entries if hasattr(entry, "shape")}
    returns = {f"return of {coil.label}": coil.return_shape for coil in model.coils if coil.return_shape}
    filled = {*returns, *(coil.label for coil in model.coils), *(own.label for own in regions if not own.void)}
    conductors = frozenset(terminal.label for terminal in model.terminals)
    landmarks = [probe.at for probe in model.probes] + [point for path in model.paths for point in path.points]
    with_conductors |= bool(landmarks)
    return Scene(
        dim=model.dim,
        shapes=shapes | returns,
        filled=frozenset(filled | conductors if with_conductors else filled),
        emptied=frozenset() if with_conductors else conductors,
        unit=resolved.scope.unit,
        axisymmetric=model.space == "axisymmetric",
        landmarks=landmarks,
        shifts=[tie.shift for tie in model.periodic],
        accuracy=tolerance / 20,
        file=None if model.file is None else resolved.scope.folder / model.file,
        allow_scripts=allow_scripts,
        surfaces=frozenset(boundary.label for boundary in model.boundaries),
        volumes=frozenset(filled | {region.label for region in regions}),
    )


@dataclass(frozen=True, eq=False)
class Domain:
    resolved: Resolved
    whole: Mesh
    """The first mesh, with every zone that got cells."""
    regions: Mapping[int, Region]
    """The region that fills each zone in which there is a field."""
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, resolved: Resolved, whole: Mesh) -> Domain:
        """A later region replaces an earlier one, and a terminal replaces any."""
        model, present = resolved.model, set(whole.zones.tolist())
        owners = {zone: region for region in regions_of(model) for zone in whole.footprints[region.label].zones}
        notes = list(whole.notes)
        for region in model.regions:
            if not whole.footprints[region.label].zones:
                raise InputError(
                    f"{region.label}: its shape has no " + ("area" if whole.dim == 2 else "volume"), *notes
                )
            if not any(owner is region for owner in owners.values()):
                notes.append(f"{region.label} is wholly covered by later regions")
        taken = {zone for terminal in model.terminals for zone in whole.footprints[terminal.label].zones}
        kept = {zone: owners[zone] for zone in sorted(present & set(owners) - taken) if not owners[zone].void}
        return cls(resolved, whole, kept, tuple(notes))

    @classmethod
    def meshed(cls, resolved: Resolved, tolerance: float, allow_scripts: bool = False) -> Domain:
        return cls.of(resolved, mesh_scene(scene_of(resolved, tolerance, allow_scripts)))

    @property
    def model(self) -> Model:
        return self.resolved.model

    @property
    def metric(self) -> Metric:
        return Metric.AXISYMMETRIC if self.model.space == "axisymmetric" else Metric.CARTESIAN

    @cached_property
    def materials(self) -> Mapping[int, Material]:
        by_name = {region.name: region.material for region in self.regions.values()}
        found = {name: self.resolved.material(material) for name, material in by_name.items() if material is not None}
        return {zone: found[region.name] for zone, region in self.regions.items()}

    def carrying(self, key: str) -> Domain:
        """Without the zones in which this property is zero; every material must have it."""
        lacking = {
            region.label: region for zone, region in self.regions.items() if getattr(self.materials[zone], key) is None
        }
        problems = [
            f"{label}: its material{f' {region.material!r}' if isinstance(region.material, str) else ''} has no {key}"
            for label, region in lacking.items()
        ]
        if problems:
            raise InputError(*problems)
        kept = {zone: own for zone, own in self.regions.items() if np.any(getattr(self.materials[zone], key))}
        if not kept:
            raise InputError(f"no region is left that has a {key} above zero, so there is no field")
        return replace(self, regions=kept)

    @cached_property
    def mesh(self) -> Mesh:
        mesh = self.whole.restricted(np.isin(self.whole.zones, list(self.regions)))
        for tie, shift in zip(self.model.periodic, mesh.shifts, strict=True):
            if problem := unmatched_place(mesh, shift):
                raise InputError(f"periodic: shift {list(tie.shift)} {problem}")
        return mesh

    @cached_property
    def axis(self) -> frozenset[int]:
        return frozenset() if self.metric is Metric.CARTESIAN else axis_patches(self.mesh)

    @cached_property
    def _patches(self) -> frozenset[int]:
        return frozenset(self.mesh.facet_patches.tolist()) - {0, CUT} - self.axis

    def footprint(self, entry: Entry) -> Footprint:
        return self.whole.footprints[entry.label]

    def zones_of(self, region: Entry) -> frozenset[int]:
        return frozenset(zone for zone, owner in self.regions.items() if owner.name == region.name)

    def surface(self, entry: Entry) -> frozenset[int]:
        """A terminal's faces toward the field; for anything else its sheets, and the outer surface in its solids."""
        footprint = self.footprint(entry)
        if isinstance(entry, Terminal):
            return footprint.closure & self._patches
        outer = frozenset(self.mesh.facet_patches[self.mesh.outer].tolist())
        return (footprint.sheets | footprint.closure & outer) & self._patches

    def point(self, coordinates: Array | tuple[float, ...]) -> Array:
        """From the model's coordinates to the mesh's."""
        return np.asarray(np.multiply(coordinates, self.whole.unit) - self.whole.origin)

    def holders_of(self, points: Array) -> list[Terminal | Region | None]:
        """For each point: the region whose field it is in, or the terminal that it is inside."""
        owners: dict[int, Terminal | Region] = {
            zone: terminal for terminal in self.model.terminals for zone in self.footprint(terminal).zones
        }
        in_field, anywhere = locate(self.mesh, points)[0], locate(self.whole, points)[0]
        return [
            self.regions[self.mesh.zones[own]]
            if own >= 0
            else owners.get(self.whole.zones[cell])
            if cell >= 0
            else None
            for own, cell in zip(in_field, anywhere, strict=True)
        ]

    def data(self, value: float | Formula, label: str, shift: float = 0.0) -> Data:
        """A number or formula of the model, plus `shift`, as the core takes it."""
        if not isinstance(value, Formula):
            return value + shift
        function: Callable[[Array], Array] = value

        def at(sample: Sample) -> Array:
            try:
                return function((sample.x + sample.mesh.origin) / sample.mesh.unit) + shift
            except InputError as error:
                raise InputError(f"{label}: {error}") from None

        return at
