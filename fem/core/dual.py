"""The flux that balances the sources exactly, whose energy errs on the other side.

This is the hybridised mixed method (Arnold and Brezzi 1985). Each cell's flux is a fixed part with the right
divergence plus a part without; multipliers on the facets make it continuous. Eliminating the cell unknowns leaves a
positive definite system in which a conductor is a fixed multiplier, so sheets need no cuts or cracks.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fem.core.assembly import scatter_matrix
from fem.core.constraints import Ties, periodic_links
from fem.core.discretisation import Discretisation
from fem.core.exterior import Cones
from fem.core.flux_element import FluxElement, flux_element
from fem.core.primal import surface_matrices
from fem.core.problem import Load, Metric
from fem.core.sampling import Sample, apply, cell_samples, combine, congruent, moments, weighted_products
from fem.core.stacks import cache_blocks, lower_inverse
from fem.core.system import System
from geometry.arrays import Array
from geometry.meshes import simplex

# On the axis the flux must vanish, as its energy has the weight 1 / r. What this penalty leaves over has about 1e-12
# of the energy of the gap.
_AXIS_PENALTY = 1e6


def _multipliers(sample: Sample, degree: int) -> Array:
    return simplex.lagrange(degree - 1, np.delete(sample.rule.points, sample.facet or 0, axis=1))


def _facets_of(sample: Sample) -> Array:
    return np.asarray(sample.mesh.cell_facets[sample.cells, sample.facet])


def _inverse_factors(masses: Array) -> tuple[Array, Array]:
    """Two stacks whose product is the inverse. Real ones are each other's transpose, and overwrite `masses`."""
    diagonal = np.einsum("cii->ci", masses)
    # Very thin cells are singular to rounding. A shift only makes their flux less than optimal, never unbalanced.
    diagonal += 1e-15 * diagonal.sum(axis=1, keepdims=True)
    if np.iscomplexobj(masses):
        return np.linalg.inv(masses), np.broadcast_to(np.eye(masses.shape[1]), masses.shape)
    for run in cache_blocks(masses):
        masses[run] = lower_inverse(np.linalg.cholesky(masses[run]))
    return masses.swapaxes(1, 2), masses


@dataclass(frozen=True, eq=False)
class DualSolution:
    setting: Discretisation
    element: FluxElement
    coefficients: Array
    """(cells, functions, loads)."""
    lost: Array
    """(facets, multipliers, loads): moments of the flux that leaves by transfer."""
    slack: Array
    oscillation: Array
    """(cells, loads): the most that the part of the sources which the flux cannot balance adds to the error."""

    def flux(self, sample: Sample) -> Array:
        reference = combine(self.element.at(sample.rule.basis(self.element.degree)), self.coefficients[sample.cells])
        scale = sample.volume_ratio * self.setting.problem.metric.flux_weight(sample)
        return apply(sample.jacobian / scale[..., None, None], reference)  # Piola's map

    def _density(self, sample: Sample, facet_moments: Array) -> Array:
        values = _multipliers(sample, self.element.degree) @ self.element.trace_mass_inverse @ facet_moments
        return np.asarray(values / (sample.stretch * self.setting.problem.metric.flux_weight(sample))[..., None])

    def loss(self, sample: Sample) -> Array:
        return self._density(sample, self.lost[_facets_of(sample)])

    def flux_beyond(self, cones: Cones) -> Array:
        return cones.flux(self.loss(cones.sample))

    def crossing(self, sample: Sample) -> Array:
        outflow = np.split(self.element.outflow, sample.mesh.dim + 1)[sample.facet or 0]
        return self._density(sample, outflow @ self.coefficients[sample.cells])


class Dual:
    def __init__(self, setting: Discretisation) -> None:
        self.setting = setting
        mesh, problem, degree = setting.mesh, setting.problem, setting.degree
        if problem.reaction:
            raise ValueError("the dual solver takes no reaction term")
        self.element = element = flux_element(mesh.dim, degree)
        per_facet, free = len(element.trace_mass_inverse), element.solenoidal
        self._on_facets = on_facets = np.arange(len(mesh.facets) * per_facet).reshape(-1, per_facet)
        self._dofs = on_facets[mesh.cell_facets].reshape(len(mesh.cells), -1)

        self._axis_penalties = np.zeros(len(mesh.cells))
        self._left, self._right = _inverse_factors(self._masses(np.arange(len(mesh.cells)), slice(free)))
        outflow = element.outflow[:, :free]
        self._driven = (self._right.reshape(-1, free) @ outflow.T).reshape(len(mesh.cells), free, -1)
        matrices = np.empty((len(mesh.cells), len(outflow), len(outflow)), self._left.dtype)
        for run in cache_blocks(matrices):
            np.matmul(outflow @ self._left[run], self._driven[run], out=matrices[run])

        ties = Ties(on_facets.size)
        ties.fix(on_facets[mesh.facets_on(problem.fixed)])
        ties.fix(self._dofs[setting.enclosure.pinned_cells, 0])
        self._floating = [on_facets[mesh.facets_on(patches)] for patches in problem.floating]
        for dofs in self._floating:
            ties.merge(dofs)
        for link in periodic_links(mesh, problem.signs, degree - 1, on_facets.__getitem__):
            ties.link(*link)
        self._transfer = []
        for sample in setting.facets(setting.enclosure.transferring):
            conductance = setting.surface_conductance(setting.enclosure.transfer, sample)
            self._transfer.append(
                (on_facets[_facets_of(sample)], surface_matrices(conductance, _multipliers(sample, degree)))
            )
        on_facet = simplex.nodes(mesh.dim - 1, degree - 1)
        places = np.vstack([np.insert(on_facet, facet, 0, axis=1) for facet in range(mesh.dim + 1)])
        self.system = System(
            mesh.dim, (self._dofs, matrices), self._transfer, ties.resolve(), 0, True, places if degree > 1 else None
        )

    def _masses(self, cells: Array, functions: slice) -> Array:
        """(cells, solenoidal functions, these functions): the complementary energy's products. `cells` ascend."""
        setting, element, mesh, metric = self.setting, self.element, self.setting.mesh, self.setting.problem.metric
        free = element.solenoidal
        masses = np.empty((len(cells), free, element.nodal[..., functions].shape[2]))
        for sample in setting.cells(cells):
            basis = element.at(sample.rule.basis(setting.degree))
            scale = metric.weight(sample) / (metric.flux_weight(sample) ** 2 * sample.volume_ratio)
            tensors = scale[..., None, None] * congruent(simplex.inverse(setting.coefficient(sample)), sample.jacobian)
            own = weighted_products(tensors, sample.rule.weights, basis[..., :free], basis[..., functions])
            masses = masses.astype(np.result_type(masses, own), copy=False)
            masses[cells.searchsorted(sample.cells)] = own
        if metric is Metric.AXISYMMETRIC:
            on_axis = mesh.points[mesh.cells[cells], 0] == 0
            rows = np.flatnonzero(on_axis.any(axis=1))
            nodes_on_axis = ~on_axis[rows] @ (simplex.multi_indices(2, setting.degree) > 0).T == 0
            products = np.einsum("ani,anj->nij", element.nodal[..., :free], element.nodal[..., functions])
            if functions.start is None:  # the solenoidal functions come first, and set the scale
                traces = np.abs(np.trace(masses[rows], axis1=1, axis2=2))
                self._axis_penalties[cells[rows]] = _AXIS_PENALTY * traces / np.trace(products[0])
            masses[rows] += np.tensordot(self._axis_penalties[cells[rows], None] * nodes_on_axis, products, axes=1)
        contacts = mesh.facets_on(setting.problem.contact)
        for sample in setting.facets(contacts[np.isin(mesh.facet_sides[contacts, 0] // (mesh.dim + 1), cells)]):
            conductance = setting.surface_conductance(setting.problem.contact, sample)
            resistance = np.linalg.inv(surface_matrices(conductance, _multipliers(sample, setting.degree)))
            outflow = np.split(element.outflow, mesh.dim + 1)[sample.facet or 0]
            masses[cells.searchsorted(sample.cells)] += outflow[:, :free].T @ resistance @ outflow[:, functions]
        return masses

    def _cell_loads(self, loads: Sequence[Load]) -> tuple[Array, Array, Array]:
        """Per cell: the moments of the divergence, the pull of the polarisation, and the oscillation."""
        setting, element, metric = self.setting, self.element, self.setting.problem.metric
        count, columns, dtype = len(setting.mesh.cells), len(loads), self._left.dtype
        divergence = np.zeros((count, element.nodal.shape[2] - element.solenoidal, columns), dtype)
        pull, oscillation = np.zeros((count, element.solenoidal, columns), dtype), np.zeros((count, columns))
        for sample, density in setting.cell_data([load.density for load in loads]):
            tests, weights = sample.rule.basis(setting.degree - 1), sample.rule.weights
            scale = (sample.stretch * metric.flux_weight(sample))[..., None]
            divergence[sample.cells] = -moments(tests, weights[:, None] * scale * density)
            balanced = -combine(tests @ np.linalg.inv((tests.T * weights) @ tests), divergence[sample.cells])
            oscillation[sample.cells] = self._poincare(sample, density - balanced / scale)
        for sample, polarisation in setting.cell_data([load.polarisation for load in loads], (setting.mesh.dim,)):
            field = apply(simplex.inverse(setting.coefficient(sample)), polarisation)
            scale = (sample.rule.weights * metric.weight(sample) / metric.flux_weight(sample))[..., None, None]
            basis = element.at(sample.rule.basis(setting.degree))[..., : element.solenoidal]
            pull[sample.cells] = moments(basis, scale * apply(sample.jacobian.swapaxes(-1, -2), field))
        self._add_point_loads(loads, divergence)
        return divergence, pull, oscillation

    def _poincare(self, sample: Sample, rest: Array) -> Array:
        """diameter / pi times the norm of a source of mean zero, over the root of k (Payne and Weinberger 1960)."""
        corners = sample.mesh.points[sample.mesh.cells[sample.cells]]
        resistivity = np.abs(simplex.inverse(self.setting.coefficient(sample))).sum(axis=-1).max(axis=(1, 2))
        volume = sample.measure * self.setting.problem.metric.weight(sample)
        squares = (volume[..., None] * np.abs(rest) ** 2).sum(axis=1)
        return np.asarray(
            np.sqrt(((np.ptp(corners, axis=1) ** 2).sum(axis=1) * resistivity)[:, None] * squares) / np.pi
        )

    def _add_point_loads(self, loads: Sequence[Load], divergence: Array) -> None:
        """As the polynomial density in the point's cell that does the same to every primal function."""
        setting, metric = self.setting, self.setting.problem.metric
        columns, cells, rows = setting.point_loads(loads)
        for sample in cell_samples(setting.mesh, setting.gauss_points + 1, np.unique(cells)):
            basis, tests = sample.rule.basis(setting.degree), sample.rule.basis(setting.degree - 1)
            own = np.flatnonzero(np.isin(cells, sample.cells))
            where = np.searchsorted(sample.cells, cells[own])
            mass = surface_matrices((sample.measure * metric.weight(sample))[where], basis)
            density = np.linalg.solve(mass, rows[own, :, None])[..., 0] @ basis.T
            added = (density * (sample.measure * metric.flux_weight(sample))[where]) @ tests
            np.subtract.at(divergence.swapaxes(1, 2), (cells[own], columns[own]), added)

    def solve(self, loads: Sequence[Load]) -> DualSolution:
        setting, element, metric, degree = self.setting, self.element, self.setting.problem.metric, self.setting.degree
        divergence, pull, oscillation = self._cell_loads(loads)
        offset: Array | float = 0.0
        rhs = np.zeros((self._on_facets.size, len(loads)), divergence.dtype)
        if len(fed := np.flatnonzero(divergence.any(axis=(1, 2)))):
            pull[fed] -= self._masses(fed, slice(element.solenoidal, None)) @ divergence[fed]
        if len(fed) or pull.any():
            offset = self._right @ pull
            resting = element.outflow @ np.concatenate([self._left @ offset, divergence], axis=1)
            rhs -= scatter_matrix(self._dofs, self._on_facets.size) @ resting.reshape(-1, len(loads))
        for sample, inflow in setting.surface_data([load.inflow for load in loads]):
            area = (sample.measure * metric.flux_weight(sample))[..., None]
            rhs[self._on_facets[_facets_of(sample)]] += moments(_multipliers(sample, degree), area * inflow)
        for column, load in enumerate(loads):
            for position, total in load.totals.items():
                rhs[self._floating[position].flat[0], column] += total
        values, lost = [load.values for load in loads], np.zeros_like(rhs)
        for sample, ambient in setting.surface_data(values, setting.mesh.facets_on(setting.problem.transfer)):
            drive = setting.surface_conductance(setting.problem.transfer, sample)[..., None] * ambient
            lost[self._on_facets[_facets_of(sample)]] = -moments(_multipliers(sample, degree), drive)
        known = []
        for sample, given in setting.surface_data(values, setting.mesh.facets_on(setting.problem.fixed)):
            weights = (sample.rule.weights * metric.weight(sample) / metric.flux_weight(sample))[..., None]
            projected = element.trace_mass_inverse @ moments(_multipliers(sample, degree), weights * given)
            known.append((self._on_facets[_facets_of(sample)], projected))

        solution = self.system.solve(rhs - lost, known)
        for dofs, matrices in self._transfer:
            lost[dofs] += matrices @ solution.values[dofs]
        local = solution.values[self._dofs]
        solenoidal = self._left @ (self._driven @ (local - local[:, :1]) + offset)
        coefficients = np.concatenate([solenoidal, divergence], axis=1)
        return DualSolution(setting, element, coefficients, lost[self._on_facets], solution.slack, oscillation)
