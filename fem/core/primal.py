"""The conforming solution, whose energy errs on one side only."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fem.core.assembly import Block, scatter_matrix
from fem.core.constraints import Ties, periodic_links
from fem.core.discretisation import Discretisation
from fem.core.exterior import Cones
from fem.core.potential import Potential
from fem.core.problem import Load, Metric, evaluate, evaluate_all
from fem.core.sampling import Sample, apply, congruent, moments, node_rule, weighted_products
from fem.core.space import Space
from fem.core.system import System
from geometry.arrays import Array
from geometry.meshes import simplex


def gradient_map(metric: Metric, sample: Sample, degree: int) -> tuple[Array, Array]:
    """The gradient as a matrix (cells, points or 1, dim, a) times a shared basis (points, a, functions)."""
    matrix, basis = sample.inverse.swapaxes(-1, -2), sample.rule.basis(degree, gradients=True)
    if metric is not Metric.AZIMUTHAL:
        return matrix, basis
    wider = np.zeros((*sample.x.shape, 3))
    wider[..., :2], wider[..., 0, 2] = matrix, 1 / sample.x[..., 0]
    return wider, np.concatenate([basis, sample.rule.basis(degree)[:, None]], axis=1)


def cell_matrices(setting: Discretisation) -> Array:
    problem, degree = setting.problem, setting.degree
    size = len(simplex.nodes(setting.mesh.dim, degree))
    matrices = np.empty((len(setting.mesh.cells), size, size))
    for sample in setting.cells():
        matrix, basis = gradient_map(problem.metric, sample, degree)
        volume = (sample.stretch * problem.metric.weight(sample))[..., None, None]
        tensors = volume * congruent(setting.coefficient(sample), matrix)
        own = weighted_products(tensors, sample.rule.weights, basis, basis)
        if problem.reaction:
            values, reaction = sample.rule.basis(degree)[:, None], evaluate(problem.reaction, sample)[..., None, None]
            own = own + weighted_products(volume * reaction, sample.rule.weights, values, values)
        matrices = matrices.astype(np.result_type(matrices, own), copy=False)
        matrices[sample.cells] = own
    return matrices


def surface_matrices(conductance: Array, basis: Array) -> Array:
    return np.asarray((basis.T * conductance[:, None]) @ basis)


@dataclass(frozen=True, eq=False)
class PrimalSolution:
    setting: Discretisation
    loads: Sequence[Load]
    potential: Potential
    work: Array
    """Entry (i, j) is what the sources of load i do on solution j."""
    gross_work: Array
    """The same with no term cancelling another, which sets the rounding of `work`."""

    def flux(self, sample: Sample) -> Array:
        """k grad u + p, as (cells, points, dim, loads)."""
        flux = apply(self.setting.coefficient(sample), self.potential.gradient(sample))
        polarisation = self.setting.polarisation(self.loads, sample)
        return flux if polarisation is None else flux + polarisation

    def excess(self, sample: Sample) -> Array:
        """u less the ambient, on facets with transfer."""
        ambient = evaluate_all([load.values for load in self.loads], sample)
        return self.potential.value(sample) - (0 if ambient is None else ambient)

    def jump(self, sample: Sample) -> Array:
        """u beyond a contact less u before it."""
        mesh, degree = self.potential.mesh, self.potential.degree
        cells, local = np.divmod(mesh.facet_sides[mesh.cell_facets[sample.cells, sample.facet]], mesh.dim + 1)
        nodal = self.potential.nodal[cells[..., None], simplex.facet_nodes(mesh.dim, degree)[local]]
        return np.asarray(_trace(sample, degree) @ (nodal[:, 1] - nodal[:, 0]))

    def loss(self, sample: Sample) -> Array:
        """The flux density that leaves through facets with transfer."""
        return np.asarray(evaluate(self.setting.enclosure.transfer, sample)[..., None] * self.excess(sample))

    def flux_beyond(self, cones: Cones) -> Array:
        return apply(self.setting.coefficient(cones.sample.inside), cones.gradient(self.potential))

    def crossing(self, sample: Sample) -> Array:
        """The outward flux density at a contact."""
        return np.asarray(evaluate(self.setting.problem.contact, sample)[..., None] * self.jump(sample))


def _trace(sample: Sample, degree: int) -> Array:
    return np.asarray(sample.rule.basis(degree)[:, simplex.facet_nodes(sample.mesh.dim, degree)[sample.facet]])


class Primal:
    def __init__(self, setting: Discretisation, spare: System | None = None) -> None:
        """It takes over a `spare` system that differs from its own only in the cells' matrices."""
        self.setting, self._spare = setting, spare
        mesh, problem, enclosure = setting.mesh, setting.problem, setting.enclosure
        self.space = space = Space.on(mesh, setting.degree, mesh.facets_on(problem.contact))
        ties = Ties(space.count)
        ties.fix(space.on_facets(mesh.facets_on(problem.fixed)))
        ties.fix(space.dofs[enclosure.pinned_cells, 0])
        self._floating = [space.on_facets(mesh.facets_on(patches)) for patches in problem.floating]
        for dofs in self._floating:
            ties.merge(dofs)
        for piece in enclosure.level_pieces:
            ties.merge(space.on_facets(piece.facets))
            if piece.holders or piece.at_zero:
                ties.fix(space.on_facets(piece.facets))
        for link in periodic_links(mesh, problem.signs, space.degree, lambda facets: space.on_facets(facets)[:, 0]):
            ties.link(*link)
        self.constraints = ties.resolve()

    @cached_property
    def system(self) -> System:
        setting, space = self.setting, self.space
        if self._spare:
            self._spare.set_matrices(cell_matrices(setting))
            return self._spare
        level = setting.problem.metric is not Metric.AZIMUTHAL and not setting.problem.reaction
        dim, cells, surfaces = setting.mesh.dim, (space.dofs, cell_matrices(setting)), list(self._surfaces())
        return System(dim, cells, surfaces, self.constraints, space.inner, level, simplex.nodes(dim, space.degree))

    def _dofs(self, sample: Sample) -> Array:
        return self.space.on_facets(sample.mesh.cell_facets[sample.cells, sample.facet])

    def _surfaces(self) -> Iterator[Block]:
        setting, problem = self.setting, self.setting.problem
        for sample in setting.facets(setting.mesh.facets_on(problem.transfer)):
            conductance = setting.surface_conductance(problem.transfer, sample)
            yield self._dofs(sample)[:, 0], surface_matrices(conductance, _trace(sample, setting.degree))
        for sample in setting.facets(setting.enclosure.cones):
            yield self._dofs(sample)[:, 0], Cones(sample).matrices(setting.coefficient(sample.inside), setting.degree)
        for sample in setting.facets(setting.mesh.facets_on(problem.contact)):
            conductance, trace = setting.surface_conductance(problem.contact, sample), _trace(sample, setting.degree)
            yield (
                self._dofs(sample).reshape(len(sample.cells), -1),
                surface_matrices(conductance, np.hstack([trace, -trace])),
            )

    def _summed(self, pieces: list[tuple[Array, Array]], columns: int) -> Array:
        total = np.zeros((self.space.count, columns))
        for dofs, values in pieces:
            total = total + scatter_matrix(dofs, self.space.count) @ values.reshape(-1, columns)
        return total

    def sources(self, loads: Sequence[Load]) -> Array:
        """What each load does on each basis function: (degrees of freedom, loads)."""
        setting, metric, degree = self.setting, self.setting.problem.metric, self.setting.degree
        pieces = []
        for sample, density in setting.cell_data([load.density for load in loads]):
            volume = (sample.measure * metric.weight(sample))[..., None]
            pieces.append((self.space.dofs[sample.cells], moments(sample.rule.basis(degree), volume * density)))
        for sample, polarisation in setting.cell_data([load.polarisation for load in loads], (setting.mesh.dim,)):
            matrix, basis = gradient_map(metric, sample, degree)
            weighted = (sample.measure * metric.weight(sample))[..., None, None] * polarisation
            pieces.append((self.space.dofs[sample.cells], -moments(basis, apply(matrix.swapaxes(-1, -2), weighted))))
        for sample, inflow in setting.surface_data([load.inflow for load in loads]):
            area = (sample.measure * metric.weight(sample))[..., None]
            pieces.append((self._dofs(sample)[:, 0], moments(_trace(sample, degree), area * inflow)))
        sources = self._summed(pieces, len(loads))
        columns, cells, rows = setting.point_loads(loads)
        np.add.at(sources, (self.space.dofs[cells], columns[:, None]), rows)
        for column, load in enumerate(loads):
            for position, total in load.totals.items():
                sources[self._floating[position].flat[0], column] += total
        return sources

    def known(self, loads: Sequence[Load]) -> Iterator[tuple[Array, Array]]:
        mesh, problem = self.setting.mesh, self.setting.problem
        far = np.zeros(self.space.count, bool)
        for piece in self.setting.enclosure.pieces:
            far[self.space.on_facets(piece.facets)] = True
        # An ambient gives its value only to the cut that its surface runs into.
        for patches, wanted in ((problem.transfer, far), (problem.fixed, np.ones_like(far))):
            sides = np.unique(mesh.facet_sides[mesh.facets_on(patches)])
            cells, local = np.divmod(sides, mesh.dim + 1)
            for facet in np.unique(local).tolist():
                sample = Sample(mesh, cells[local == facet], node_rule(mesh.dim, self.space.degree, facet), facet)
                dofs = self.space.on_sides(sides[local == facet])
                values = evaluate_all([load.values for load in loads], sample)
                yield dofs[wanted[dofs]], np.zeros(len(loads)) if values is None else values[wanted[dofs]]

    def solve(self, loads: Sequence[Load]) -> PrimalSolution:
        setting, problem = self.setting, self.setting.problem
        ambients = []
        for sample, ambient in setting.surface_data(
            [load.values for load in loads], setting.mesh.facets_on(problem.transfer)
        ):
            drive = setting.surface_conductance(problem.transfer, sample)[..., None] * ambient
            ambients.append((self._dofs(sample)[:, 0], moments(_trace(sample, setting.degree), drive)))
        sources = self.sources(loads)
        values = self.system.solve(sources + self._summed(ambients, len(loads)), list(self.known(loads))).values
        potential = Potential(setting.mesh, problem.metric, setting.degree, values[self.space.dofs])
        return PrimalSolution(setting, loads, potential, sources.T @ values, np.abs(sources).T @ np.abs(values))
