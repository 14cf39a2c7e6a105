"""A problem on one mesh at one degree: what the primal solver and its witness share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fem.core.enclosure import Enclosure
from fem.core.potential import Potential
from fem.core.problem import Load, Metric, Piecewise, PointLoad, Problem, evaluate, evaluate_all
from fem.core.sampling import Sample, cell_samples, facet_samples
from geometry.arrays import Array
from geometry.meshes import simplex
from geometry.meshes.locate import locate
from geometry.meshes.mesh import Mesh

_MOST_CELLS_KEPT = 20_000


@dataclass(frozen=True, eq=False)
class Discretisation:
    mesh: Mesh
    problem: Problem
    degree: int

    @cached_property
    def enclosure(self) -> Enclosure:
        return Enclosure.of(self.mesh, self.problem)

    @property
    def gauss_points(self) -> int:
        """Each way. Exact for the square of a flux; with three orders to spare for the weight of the radius."""
        return self.degree + (1 if self.problem.metric is Metric.CARTESIAN else 3)

    def samples(self, cells: Array, more_points: int = 0) -> Iterator[Sample]:
        """The solvers' own points in these cells, or so many more each way. A varying zone shares no sample."""
        count, axis = self.gauss_points + more_points, self.problem.metric is not Metric.CARTESIAN
        for zone in (zone for zone, own in self.problem.coefficient.items() if callable(own)):
            inside = self.mesh.zones[cells] == zone
            yield from cell_samples(self.mesh, count, cells[inside], axis)
            cells = cells[~inside]
        yield from cell_samples(self.mesh, count, cells, axis)

    @cached_property
    def _kept_samples(self) -> list[Sample]:
        return list(self.samples(np.arange(len(self.mesh.cells))))

    def cells(self, wanted: Array | None = None) -> Iterator[Sample]:
        """The solvers' own points in all cells, or in the wanted ones."""
        count = len(self.mesh.cells)
        if count >= _MOST_CELLS_KEPT:
            yield from self.samples(np.arange(count) if wanted is None else wanted)
            return
        flags = np.zeros(count, bool)
        flags[slice(None) if wanted is None else wanted] = True
        for sample in self._kept_samples:
            if (kept := flags[sample.cells]).any():
                yield sample if kept.all() else sample.subset(kept)

    def cell_data(self, columns: Sequence[Piecewise], shape: tuple[int, ...] = ()) -> Iterator[tuple[Sample, Array]]:
        """The cells in which any column has data, with the values (cells, points, *shape, columns)."""
        zones = {zone for data in columns for zone in data}
        for sample in self.cells(self.mesh.cells_in(zones)) if zones else ():
            if (values := evaluate_all(columns, sample, shape)) is not None:
                yield sample, values

    def facets(self, facets: Array) -> Iterator[Sample]:
        return facet_samples(self.mesh, facets, self.degree + 3)

    def surface_data(self, columns: Sequence[Piecewise], facets: Array | None = None) -> Iterator[tuple[Sample, Array]]:
        """The facets on which any column has data, with the values (facets, points, columns)."""
        facets = self.mesh.facets_on({patch for data in columns for patch in data}) if facets is None else facets
        for sample in self.facets(facets):
            if (values := evaluate_all(columns, sample)) is not None:
                yield sample, values

    def coefficient(self, sample: Sample) -> Array:
        return evaluate(self.problem.coefficient, sample, (self.mesh.dim, self.mesh.dim))

    def polarisation(self, loads: Sequence[Load], sample: Sample) -> Array | None:
        return evaluate_all([load.polarisation for load in loads], sample, (self.mesh.dim,))

    def surface_conductance(self, data: Piecewise, sample: Sample) -> Array:
        """h times the area that each point stands for."""
        return np.asarray(evaluate(data, sample) * self.problem.metric.weight(sample) * sample.measure)

    def point_loads(self, loads: Sequence[Load]) -> tuple[Array, Array, Array]:
        """For every point load: its column, its cell, and what it reads from each of the cell's basis functions."""
        listed: list[tuple[int, PointLoad]] = [(i, point) for i, load in enumerate(loads) for point in load.points]
        size = len(simplex.nodes(self.mesh.dim, self.degree))
        if not listed:
            return np.zeros(0, int), np.zeros(0, int), np.zeros((0, size))
        cells, places = locate(self.mesh, np.array([point.at for _, point in listed]))
        for row, (_, point) in enumerate(listed):
            if point.inside:
                cells[row], places[row] = point.inside
        if (cells < 0).any():
            raise ValueError("a point load lies outside the mesh")
        sample = Sample.at(self.mesh, cells, places)
        every_function = np.broadcast_to(np.eye(size), (len(self.mesh.cells), size, size))
        basis = Potential(self.mesh, self.problem.metric, self.degree, every_function)
        rows = [
            point.strength * (values if point.direction is None else point.direction @ gradients)
            for (_, point), values, gradients in zip(
                listed, basis.value(sample)[:, 0], basis.gradient(sample)[:, 0], strict=True
            )
        ]
        return np.array([column for column, _ in listed]), cells, np.array(rows)
