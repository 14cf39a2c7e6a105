"""Resistance and inductance at each frequency, with skin and proximity effects.

Refinement works on a mesh that knows nothing of the skin. Before each solve, a few layers are cut into its metal cells
at multiples of the skin depth, so one method serves from direct current to any frequency at about the same cost.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fem.core.adaptation import Round
from fem.core.corners import Corners, find_corners
from fem.core.gap import shape_error
from fem.core.phasors import split_matrix
from fem.core.refinement import graded, with_far_field
from fem.errors import InputError
from fem.model.units import MU_0
from fem.physics.frequencies import Spectrum, frequencies_of, over_frequencies
from fem.physics.ledger import Ledger
from fem.physics.lines.induction import Induced, induce
from fem.physics.lines.metals import GROUND, Metalwork
from fem.physics.run import Run
from fem.physics.scalar.driver import new_ledger
from geometry.arrays import Array
from geometry.meshes import farfield, refine
from geometry.meshes.layers import layered
from geometry.meshes.mesh import CUT, Mesh
from geometry.meshes.rings import ringed

MOST_DEGREE = 8
_STEADY = 1e-6
"""Below this omega mu sigma area, R and L differ from their values at direct current by its square."""
_GRADING = 0.25
_MESH_LIFE = 10
"""The factor in frequency after which a mesh is made afresh."""
_MOST_DOUBT = 0.1
"""Where a wall's expansion may be off by more than this part, its error estimate cannot be trusted either."""


def layer_depths(degree: int, accuracy: float) -> Array:
    """In skin depths: each layer is as thick as lets this degree follow exp(-(1 + j) x) to `accuracy` in energy.

    The first Legendre coefficient that the gradient lacks, on a layer of thickness t, is about
    (sqrt(2) t)^degree degree! / (2 degree)!  times the field in its middle.
    """
    thicknesses, depths = np.geomspace(0.02, 6, 200), [0.0]
    missed = (2**0.5 * thicknesses) ** degree * math.factorial(degree) / math.factorial(2 * degree)
    errors = missed**2 * 2 * thicknesses * np.exp(-thicknesses) / (2 * degree + 1)
    while (left := math.exp(-2 * depths[-1])) > accuracy:
        depths.append(depths[-1] + thicknesses[errors * left <= accuracy].max(initial=thicknesses[0]))
    return np.array(depths[1:])


class EddyCurrents:
    def __init__(self, run: Run, work: Metalwork, part: float) -> None:
        """R and L get this `part` of the tolerance."""
        self._run, self._work, self._allowed = run, work, part * run.tolerance
        self._degree = min(run.degree + 1, MOST_DEGREE)
        self._born, self._rounds = 0.0, 0
        self._walled = [own for own in work.conductors if len(work.mesh.facets_on(own.walls))]
        if frequencies_of(run.model)[0] == 0:
            self._require_direct_current()

    def spectrum(self) -> Spectrum:
        self._run.warnings[:0] = [
            f"{own.terminal.label} has no thickness, so it is taken as the face of metal much thicker than its skin"
            for own in self._walled
        ]
        return over_frequencies(self._run, self._start, self._assess)[0]

    def _require_direct_current(self) -> None:
        shunted = any(own.circuit == GROUND and not own.metal for own in self._work.conductors)
        for own in self._work.conductors:
            if own in self._walled or (own.metal and own.endless and not (shunted and own.circuit == GROUND)):
                raise InputError(
                    f"frequency: at 0 Hz the current in {own.terminal.label} spreads without limit, so the inductance "
                    "is infinite; start above 0 Hz, or give it a finite width and thickness"
                )

    def _omega(self, frequency: float, mesh: Mesh) -> float:
        areas, conductors = mesh.volumes(), self._work.conductors
        conductance = sum(
            own.metal.conductivity * areas[mesh.cells_in(own.zones)].sum() for own in conductors if own.metal
        )
        least = min(np.linalg.eigvalsh(own)[0] for own in self._work.reluctivities.values())
        steady = 0.0 if self._walled else _STEADY * least / (MU_0 * conductance) if conductance else 1.0
        return float(max(2 * math.pi * frequency, steady))

    def _start(self, frequency: float, before: Mesh | None) -> Mesh:
        work, omega, self._rounds = self._work, 2 * math.pi * frequency, 0
        with self._run.stage("refine"):
            if before is None or frequency > _MESH_LIFE * self._born:
                mesh = with_far_field(self._spread(work.mesh, omega), work.perfect_problem, self._allowed / 10)
                corners, self._born = find_corners(mesh, work.perfect_problem), frequency
                perfect = ~np.isin(corners.ridges[:, 0], mesh.facets[mesh.facets_on(work.skin)])
                corners = Corners(corners.ridges[perfect], corners.exponents[perfect])
                before = graded(mesh, corners, self._degree, self._allowed / 10)
            return self._graded_to_skin(before, omega)

    def _spread(self, mesh: Mesh, omega: float) -> Mesh:
        """Carried out to where the current of an endless sheet of metal spreads: skin depth^2 / thickness."""
        cut = mesh.facets_on([CUT])
        depths = self._work.skin_depths(mesh, omega)[mesh.facet_sides[cut, 0] // 3]
        metal = np.isfinite(depths)
        if not metal.any():
            return mesh
        spread = 2 / (refine.edge_lengths(mesh)[cut[metal]] / depths[metal] ** 2).sum()
        return farfield.extended(mesh, cut, [4.0] * int(np.clip(math.log(spread / mesh.size, 4), 0, 14)))

    def _graded_to_skin(self, mesh: Mesh, omega: float) -> Mesh:
        """The current crowds toward a corner of metal until it is about a skin depth away."""
        sharp = find_corners(mesh, self._work.perfect_problem).at_vertices(len(mesh.points)) < 1
        sizes = refine.edge_lengths(mesh)[mesh.cell_edges].max(axis=1) / self._work.skin_depths(mesh, omega)
        largest = np.ones(len(mesh.points))
        np.maximum.at(largest, mesh.cells, sizes[:, None])
        levels = np.ceil(np.log(largest) / -math.log(_GRADING)).astype(int)
        return refine.split_flat_triangles(ringed(mesh, levels * sharp, _GRADING))

    def _assess(self, frequency: float, mesh: Mesh) -> Round[Ledger]:
        work, ledger, omega = self._work, new_ledger(self._run, mesh), self._omega(frequency, mesh)
        # Layers tighten with each round, since bisection cannot cure an error across them.
        depths = layer_depths(self._degree - 1, max(self._allowed / 100 / 3**self._rounds, 1e-14))
        self._rounds += 1
        fine, parents = layered(mesh, work.skin, work.skin_depths(mesh, omega), depths)
        found = induce(work, fine, omega, self._degree)
        corners = find_corners(mesh, work.perfect_problem)
        real, imaginary = split_matrix(found.values, self._errors(found, mesh, corners, parents), pooled=False)

        worst, size = 0.0, np.abs(np.diag(found.values))
        for name, reading, rounding, factor, unit in (
            ("resistance", -imaginary, found.rounding.imag, omega, "ohm"),
            ("inductance", real, found.rounding.real, 1.0, "H"),
        ):
            shares = np.zeros((len(mesh.cells), work.signals))
            np.add.at(shares, parents, reading.shares)
            scale, incurable = np.abs(np.diag(reading.value)) + 1e-20 * size, found.doubts + rounding
            doubt = incurable / scale
            allowed = np.maximum(self._allowed - doubt, np.maximum(self._allowed, doubt) / 4)
            ledger.demand.require(replace(reading, shares=shares), allowed * scale)
            reading = replace(reading, radius=reading.radius + np.sqrt(np.outer(incurable, incurable)))
            ledger.record(name, reading * (MU_0 * factor * ledger.depth), ledger.total_unit(unit))
            worst = max(worst, (np.diag(reading.radius) / scale).max())
        if (found.leak > self._run.tolerance * np.diag(found.values).real).any() and not self._run.model.periodic:
            ledger.warnings.append(
                "the magnetic field passes through a ground to the domain's outer surface, which acts on it as ideal "
                "iron; if there is open space behind the ground, add a background"
            )
        if worst > self._run.tolerance and ledger.demand.excess <= 1:
            self._give_up(ledger, frequency, worst)
        return Round(mesh, found.unknowns, ledger.demand, corners, ledger)

    def _errors(self, found: Induced, mesh: Mesh, corners: Corners, parents: Array) -> Array:
        """One degree more gains at least half of a smooth error, but little at a corner (Babuska and Suri 1987)."""
        singular = (corners.at_vertices(len(mesh.points)) < 1)[mesh.cells].any(axis=1)
        safety = np.where(singular, 0.75 * self._degree, 1.0)
        # The energy beside the cut stands in for the energy beyond it.
        allowance = 3 * shape_error(mesh) + 4 * (mesh.patches == CUT).any(axis=1)
        return np.asarray(safety[parents, None] * found.gap + allowance[parents, None] * found.field)

    def _give_up(self, ledger: Ledger, frequency: float, doubt: float) -> None:
        if not self._walled:
            return ledger.fail(f"rounding leaves R and L known only to {doubt:.1g}")
        names = " and ".join(own.terminal.label for own in self._walled)
        cause = f"the skin of {names} is too deep against the cross-section for a sheet; give it a thickness"
        if doubt > _MOST_DOUBT:
            raise InputError(f"at {frequency:g} Hz, {cause}")
        ledger.fail(f"R and L are known only to {doubt:.1g}: {cause}")
