"""Errors in the data themselves, which both solvers share and their gap therefore cannot show.

A misfit is (cells, first, second), both arrays (cells, points or nodes, loads): the pairing of loads A and B is too
large by the sum of first[A] second[B] + first[B] second[A].
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from fem.core.enclosure import axis_patches
from fem.core.gap import Witness
from fem.core.primal import PrimalSolution
from fem.core.problem import Metric, Piecewise, evaluate, evaluate_all, is_constant
from fem.core.sampling import Sample, apply, facet_samples, moments, side_samples
from geometry.arrays import Array

Misfit: TypeAlias = tuple[Array, Array, Array]
MORE_POINTS = 3
"""Each way, in the rule that the solvers' own is checked against."""


def data_misfits(primal: PrimalSolution, witness: Witness) -> list[Misfit]:
    return [*_fixed_values(primal, witness), *_in_cells(primal), *_on_facets(primal)]


def _varying(data: Piecewise) -> Piecewise:
    return {label: entry for label, entry in data.items() if callable(entry)}


def _fixed_values(primal: PrimalSolution, witness: Witness) -> Iterator[Misfit]:
    """A polynomial meets a varying or jumping value only at its nodes."""
    setting, mesh = primal.setting, primal.setting.mesh
    inexact = [load.jumps or not is_constant(load.values) for load in primal.loads]
    if not any(inexact):
        return
    axis = frozenset() if setting.problem.metric is Metric.CARTESIAN else axis_patches(mesh)
    sides = np.unique(mesh.facet_sides[mesh.facets_on(setting.problem.fixed - axis)])
    for sample in side_samples(mesh, sides, setting.degree + 3 + MORE_POINTS):
        area = (sample.measure * setting.problem.metric.weight(sample))[..., None]
        given = evaluate_all([load.values for load in primal.loads], sample)
        misfit = ((0 if given is None else given) - primal.potential.value(sample)) * inexact
        yield sample.cells, area * misfit, (sample.normal[..., None] * witness.flux(sample.inside)).sum(axis=2)


def _in_cells(primal: PrimalSolution) -> Iterator[Misfit]:
    """The error of the Gauss rule on varying densities and coefficients, against a finer rule."""
    setting, mesh, metric = primal.setting, primal.setting.mesh, primal.setting.problem.metric
    densities, nonlinear = [_varying(load.density) for load in primal.loads], _varying(setting.problem.coefficient)
    cells = mesh.cells_in(set(nonlinear).union(*densities))
    if not len(cells):
        return
    excess = np.zeros_like(primal.potential.nodal)
    for sign, more_points in ((1, 0), (-1, MORE_POINTS)):
        for sample in setting.samples(cells, more_points):
            volume = sign * (sample.measure * metric.weight(sample))[..., None]
            if (density := evaluate_all(densities, sample)) is not None:
                excess[sample.cells] += moments(sample.rule.basis(setting.degree), volume * density)
            if not nonlinear.keys().isdisjoint(sample.distinct_labels[0]):
                excess[sample.cells, :, :1] -= _flux_moments(primal, sample, volume)
    yield cells, excess[cells], primal.potential.nodal[cells]


def _flux_moments(primal: PrimalSolution, sample: Sample, volume: Array) -> Array:
    """What the first load's flux does on each basis function."""
    setting = primal.setting
    flux = apply(setting.coefficient(sample), primal.potential.column(0).gradient(sample))
    flux = volume[..., None] * (flux + evaluate(primal.loads[0].polarisation, sample, (setting.mesh.dim,))[..., None])
    found = moments(sample.rule.basis(setting.degree, gradients=True), apply(sample.inverse, flux))
    if setting.problem.metric is Metric.AZIMUTHAL:
        found += moments(sample.rule.basis(setting.degree), flux[:, :, 0] / sample.x[..., :1])
    return found


def _on_facets(primal: PrimalSolution) -> Iterator[Misfit]:
    """The same for varying inflows, and for the first load's loss by a transfer that varies."""
    setting, mesh, problem = primal.setting, primal.setting.mesh, primal.setting.problem
    inflows = [_varying(load.inflow) for load in primal.loads]
    losing = {*_varying(problem.transfer), *(set(problem.transfer) & set(_varying(primal.loads[0].values)))}
    facets = mesh.facets_on(losing.union(*inflows))
    for usual, finer in zip(
        setting.facets(facets), facet_samples(mesh, facets, setting.degree + 3 + MORE_POINTS), strict=True
    ):
        excess = np.zeros_like(primal.potential.nodal[usual.cells])
        for sign, sample in ((1, usual), (-1, finer)):
            area = sign * (sample.measure * problem.metric.weight(sample))[..., None]
            if (inflow := evaluate_all(inflows, sample)) is not None:
                excess += moments(sample.rule.basis(setting.degree), area * inflow)
            if losing:
                excess[..., :1] -= moments(sample.rule.basis(setting.degree), area * primal.loss(sample)[..., :1])
        yield usual.cells, excess, primal.potential.nodal[usual.cells]
