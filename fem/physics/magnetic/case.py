"""A magnetostatic model on one domain, as a problem and loads for the core."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np

from fem.core.corners import LOGARITHMIC, Corners, find_corners
from fem.core.problem import Data, Load, Metric, Problem, evaluate, value_of
from fem.core.sampling import side_samples
from fem.errors import InputError
from fem.model.entries import Region
from fem.model.magnetic_entries import Coil
from fem.model.material import Material
from fem.model.physics_table import MAGNETOSTATIC
from fem.physics.domain import Domain, regions_of
from fem.physics.magnetic.balance import Balance
from fem.physics.magnetic.currents import other_currents, sides_of, winding_load
from fem.physics.magnetic.laws import dot, initial_reluctivity, saturating_law
from fem.physics.magnetic.walls import Walls
from fem.physics.quantities.probes import require_inside
from fem.physics.scalar.feeds import Feed, require_finite_extent
from geometry.arrays import Array
from geometry.meshes.mesh import CUT, Mesh

_WINDING = Material(permeability=1.0)


class Case:
    """Refuses a model that makes no sense. Totals are per unit depth."""

    physics, datum = MAGNETOSTATIC, 0.0

    def __init__(self, given: Domain) -> None:
        model = given.model
        wound = {
            zone: Region.model_construct(name=coil.name, shape=coil.shape, material=None)
            for coil in model.coils
            for _, footprint, _ in sides_of(given, coil)
            for zone in footprint.zones
        }
        materials = {zone: own for zone, own in given.materials.items() if own.bh or np.any(own.permeability or 0)}
        self.materials = materials = materials | dict.fromkeys(wound, _WINDING)
        if not materials:
            raise InputError("no region is left that has a permeability above zero, so there is no field")
        self.domain = domain = replace(
            given, regions={zone: wound.get(zone) or given.regions[zone] for zone in materials}
        )
        self.zones_of = {
            region.label: given.zones_of(region).intersection(materials).difference(wound)
            for region in regions_of(model)
        }
        self.metric = Metric.CARTESIAN if model.space == "planar" else Metric.AZIMUTHAL
        self.turn: Array = np.array([[0.0, 1.0], [-1.0, 0.0]]) * (1 if model.space == "planar" else -1)
        """From the core's gradient to B, and from its flux to H."""
        self.tensors = {zone: initial_reluctivity(own) for zone, own in materials.items()}
        self.laws = {zone: law for zone, own in materials.items() if (law := saturating_law(own))}
        self.magnets = {zone: self._polarisation(zone) for zone, own in materials.items() if np.any(own.remanence or 0)}
        self.walls = Walls.of(domain)
        self.unit_loads = {coil.name: winding_load(domain, self.walls, coil, 1.0) for coil in model.coils}
        self.feeds = [
            Feed(coil, winding_load(domain, self.walls, coil, coil.current)) for coil in model.coils if coil.current
        ]
        self.feeds += other_currents(domain, self.walls, self.zones_of)
        for feed in self.feeds:
            require_finite_extent(domain.mesh, feed)
        for zone in self.magnets:
            if (domain.mesh.patches[domain.mesh.zones == zone] == CUT).any():
                raise InputError(f"{domain.regions[zone].label}: a magnet cannot reach to infinity")
        self.currents = sum((feed.spread for feed in self.feeds), Load())
        self.values = {patch: own for patch, own in self.walls.values.items() if callable(own) or own}
        self.load = replace(self.currents, values=self.values, polarisation=self.magnets)
        self.open_problem = Problem(
            self.metric,
            self.tensors,
            fixed=frozenset(self.walls.values),
            floating=self.walls.floating,
            signs=[tie.sign for tie in model.periodic],
        )
        self.balance = Balance.of(domain, self.open_problem, self.currents, self.unit_loads)
        require_inside(domain)

    @cached_property
    def problem(self) -> Problem:
        """With each material's reluctivity at B = 0."""
        problem = self.open_problem
        return replace(problem, fixed=problem.fixed | {CUT}) if self.balance.walled else problem

    @property
    def is_driven(self) -> bool:
        return bool(self.feeds or self.values or self.magnets)

    @property
    def lone_coil(self) -> Coil | None:
        """The only coil, if it alone drives the field."""
        coils = self.domain.model.coils
        alone = len(coils) == 1 and [feed.entry for feed in self.feeds] == [*coils]
        return coils[0] if alone and not (self.magnets or self.values) else None

    def _polarisation(self, zone: int) -> Data:
        """What H is at B = 0."""
        material, mapping = self.materials[zone], -self.tensors[zone] @ self.turn.T
        remanence = np.array(material.remanence, float)
        if material.direction is None:
            return np.asarray(mapping @ remanence)
        angle = self.domain.data(material.direction, self.domain.regions[zone].label)

        def along(degrees: Array) -> Array:
            radians = np.radians(degrees)
            return np.asarray(np.linalg.norm(remanence) * np.stack([np.cos(radians), np.sin(radians)], -1) @ mapping.T)

        return (lambda sample: along(value_of(angle, sample))) if callable(angle) else along(np.asarray(angle))

    @cached_property
    def _sheets(self) -> dict[int, Hashable]:
        """The patches that carry a current, be it the one that stands for a magnet, or a potential that varies."""
        mesh, loads = self.domain.mesh, [self.currents, *self.unit_loads.values()]
        labelled = np.flatnonzero(mesh.facet_patches > CUT)
        inflows, largest = np.zeros(len(mesh.facets)), 0.0
        for sample in side_samples(mesh, np.unique(mesh.facet_sides[labelled]), 2) if self.magnets else ():
            polarisation = evaluate(self.magnets, sample.inside, (2,))
            np.add.at(inflows, mesh.cell_facets[sample.cells, sample.facet], dot(polarisation, sample.normal).mean(1))
            largest = max(largest, float(np.abs(polarisation).max()))
        patches = set(mesh.facet_patches[np.abs(inflows) > 1e-6 * largest].tolist()) - self.walls.closed
        patches |= {patch for load in loads for patch in load.inflow}
        patches |= {patch for patch, value in self.values.items() if callable(value)}
        return dict.fromkeys(patches, "sheet")

    def corners(self, mesh: Mesh) -> Corners:
        found = find_corners(mesh, self.problem, self._sheets)
        if self.metric is Metric.CARTESIAN:
            return found
        # A sheet that crosses the axis runs straight on in space.
        kept = (mesh.points[found.ridges[:, 0], 0] > 0) | (found.exponents < LOGARITHMIC)
        return Corners(found.ridges[kept], found.exponents[kept])
