"""The peak field of a region, and its margin to the dielectric strength."""

from __future__ import annotations

import math

import numpy as np

from fem.core.corners import LOGARITHMIC, Corners
from fem.core.peaks import steepest_gradient
from fem.core.problem import Load
from fem.core.sampling import Sample
from fem.model.entries import Region
from fem.physics.quantities.questions import Question
from fem.physics.quantities.spots import Solved
from fem.physics.scalar.state import State
from fem.results.quantity import Quantity
from geometry.arrays import Array
from geometry.meshes import simplex
from geometry.meshes.locate import locate
from geometry.meshes.mesh import Mesh
from geometry.meshes.topology import look_up


def peak_fields(state: State) -> list[Question]:
    domain = state.case.domain
    electrostatic = domain.model.physics == "electrostatic"
    wanted = {
        region.name: (region, domain.materials[zone].dielectric_strength if electrostatic else None)
        for zone, region in domain.regions.items()
    }
    return [
        _peak_field(state, region, strength) for region, strength in wanted.values() if strength or region.peak_field
    ]


def sharp_edges(mesh: Mesh, corners: Corners, cells: Array) -> tuple[Array, Array]:
    """The ridges of these cells at which the exact field is infinite, and their exponents."""
    own = mesh.cells[cells][:, simplex.entities(mesh.dim, mesh.dim - 1)].reshape(-1, mesh.dim - 1)
    kept = (corners.exponents <= LOGARITHMIC) & (look_up(corners.ridges, own, np.ones(len(own), int), 0) == 1)
    return corners.ridges[kept], corners.exponents[kept]


def largest_gradient(
    state: Solved, load: Load, cells: Array, name: str, unit: str, strength: float | None = None, asked: bool = True
) -> Question:
    """Unless it was `asked` for, the mesh is not refined for it."""
    mesh, ledger = state.mesh, state.ledger
    if load.points and np.isin(locate(mesh, np.array([point.at for point in load.points]))[0], cells).any():
        return ledger.omit(name, "the exact field is infinite at a point or line source")
    ridges, exponents = sharp_edges(mesh, state.corners, cells)
    if len(ridges):
        yield []  # the field is then solved along with the others
        return ledger.omit(name, _at_sharp_edge(state, cells, ridges, exponents, strength))
    found = steepest_gradient(state.potential, cells)
    answers = yield [found.load]
    reading = found.reading(answers.of(0), answers.pairings.local_errors(0)[1])
    if asked:
        ledger.aim(name, reading, unit, state.noise / mesh.size, at=found.at)
    else:
        ledger.record(name, reading, unit, found.value, at=found.at)


def _peak_field(state: State, region: Region, strength: float | None) -> Question:
    mesh, ledger, name = state.mesh, state.ledger, f"peak_field.{region.name}"
    cells = mesh.cells_in(state.case.domain.zones_of(region))
    yield from largest_gradient(state, state.linear.load, cells, name, state.case.physics.field.unit, strength)
    peak = ledger.quantities.get(name)
    if strength and peak and peak.lower > 0:
        ends = (np.asarray(strength / end) for end in (peak.value, peak.upper, peak.lower))
        ledger.quantities[f"breakdown_margin.{region.name}"] = Quantity(
            next(ends), next(ends), next(ends), "1", "estimate", peak.at
        )
        if peak.upper > strength:
            place = mesh.place(np.array(peak.at) - mesh.origin)
            ledger.warnings.append(f"{region.label} reaches its dielectric strength at {place}")


def _fields_in(state: Solved, cells: Array) -> Array:
    """At their centres."""
    centres = np.full((len(cells), state.mesh.dim + 1), 1 / (state.mesh.dim + 1))
    gradients = state.potential.gradient(Sample.at(state.mesh, cells, centres))
    return np.asarray(np.linalg.norm(gradients[:, 0, :, 0], axis=1))


def _at_sharp_edge(state: Solved, cells: Array, ridges: Array, exponents: Array, strength: float | None) -> str:
    """A sheet's edge rounded to radius r has the sharp one's field at r / 2, and a right angle about that at r / 8."""
    mesh = state.mesh
    near = cells[np.isin(mesh.cells[cells], ridges).any(axis=1)]
    steepest = near[_fields_in(state, near).argmax()]
    worst = int(np.isin(ridges, mesh.cells[steepest]).sum(axis=1).argmax())
    edge, exponent = mesh.points[ridges[worst]].mean(axis=0), min(float(exponents[worst]), 0.9)
    middles = mesh.points[mesh.cells[cells]].mean(axis=1)
    others = np.linalg.norm(state.case.domain.mesh.points - edge, axis=1)
    feature = float(others[others > 1e-9 * mesh.size].min(initial=mesh.size))
    radius, purpose = feature / 10, "to get a finite peak"
    distances = np.linalg.norm(middles - edge, axis=1)
    around = distances < feature / 10
    if strength and around.any() and exponent > 0:
        intensity = float(np.median(_fields_in(state, cells[around]) * distances[around] ** (1 - exponent)))
        needed = 10 * (intensity / strength) ** (1 / (1 - exponent))
        if needed > radius:
            radius, purpose = needed, "or more, to stay below the dielectric strength"
    radius = min(radius, mesh.size) / mesh.unit
    digit = 10 ** math.floor(math.log10(radius))
    rounded = math.ceil(radius / digit - 1e-9) * digit
    return (
        f"the exact field is infinite at the sharp edge at {mesh.place(edge)}; "
        f"round it, with a radius of about {rounded:g} {state.case.domain.model.unit} {purpose}"
    )
