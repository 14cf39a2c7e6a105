"""What the last linearisation leaves out: the rest of the B-H curve, and the error of integrating it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fem.core.discretisation import Discretisation
from fem.core.misfits import MORE_POINTS
from fem.core.pairing import Pairings
from fem.core.reading import Reading
from fem.core.sampling import Sample, apply
from fem.physics.magnetic.laws import Law, times
from fem.physics.magnetic.linearisation import Linearisation, saturating_samples
from geometry.arrays import Array

Integrand = Callable[[Law, Sample], Array]
"""Values (cells, points, columns) in saturating cells."""


@dataclass(frozen=True, eq=False)
class Remainder:
    linearisation: Linearisation
    setting: Discretisation

    @cached_property
    def _samples(self) -> tuple[list[tuple[Law, Sample]], list[tuple[Law, Sample]]]:
        """The solver's own points, and a finer rule's."""
        case = self.linearisation.case
        return list(saturating_samples(case, self.setting)), list(saturating_samples(case, self.setting, MORE_POINTS))

    def _by_cell(self, integrand: Integrand, finely: bool) -> Array:
        parts = [
            (
                sample.cells,
                np.einsum(
                    "cq,cqm->cm", sample.measure * self.linearisation.case.metric.weight(sample), integrand(law, sample)
                ),
            )
            for law, sample in self._samples[finely]
        ]
        integrals = np.zeros((len(self.setting.mesh.cells), parts[0][1].shape[1]))
        for cells, own in parts:
            integrals[cells] = own
        return integrals

    def total(self, integrand: Integrand) -> float:
        """As the solver takes it."""
        return float(self._by_cell(integrand, False).sum())

    def quadrature_error(self, integrand: Integrand) -> list[Reading]:
        """For each column, what a finer rule adds to the integral.

        The curve's knots cross the cells at random, so the cells' errors add up as squares, besides their sum.
        """
        cells = self._by_cell(integrand, True) - self._by_cell(integrand, False)
        totals, sizes = cells.sum(axis=0), np.abs(cells)
        radii = 2 * np.sqrt((cells**2).sum(axis=0)) + np.abs(totals) / 2
        shares = sizes * radii / (sizes.sum(axis=0) + 1e-300)
        return [Reading(total, radius, False, own) for total, radius, own in zip(totals, radii, shares.T, strict=True)]

    def drifts(self, pairings: Pairings, columns: Sequence[int]) -> Array:
        """(cells, columns): what these loads read from the step between the linearisation and the solution."""
        own, readers = pairings.potential(0), [pairings.primal.loads[column] for column in columns]

        def change(_: Law, sample: Sample) -> Array:
            step = own.gradient(sample)[..., 0] - self.linearisation.gradient(sample)
            weights = self.setting.polarisation(readers, sample)
            assert weights is not None
            return apply(step[:, :, None], weights)[:, :, 0]

        return np.asarray(np.abs(self._by_cell(change, False)))

    def corrections(self, pairings: Pairings) -> list[Reading]:
        """What each load's reading gains by the residual of the true equation, weighted with that load's solution."""
        solutions, own = pairings.primal.potential, pairings.potential(0)

        def residual(law: Law, sample: Sample) -> Array:
            gradient = own.gradient(sample)[..., 0]
            tangent, offset = self.linearisation.terms(law, sample)
            excess = times(tangent, gradient) + offset - law.field(gradient)
            return apply(excess[:, :, None], solutions.gradient(sample))[:, :, 0]

        return [Reading(own.sum(), np.abs(own).sum(), False, np.abs(own)) for own in self._by_cell(residual, False).T]
