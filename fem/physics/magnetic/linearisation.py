"""The linear problems that stand in for a saturated one near its solution."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

from fem.core.discretisation import Discretisation
from fem.core.potential import Potential
from fem.core.problem import Data, Load, Problem
from fem.core.sampling import Sample, remembering
from fem.physics.magnetic.case import Case
from fem.physics.magnetic.laws import Law, times
from geometry.arrays import Array


def saturating_samples(case: Case, setting: Discretisation, more_points: int = 0) -> Iterator[tuple[Law, Sample]]:
    for zone, law in case.laws.items():
        for sample in setting.samples(setting.mesh.cells_in([zone]), more_points):
            yield law, sample


def _tangent_and_offset(law: Law, gradient: Callable[[Sample], Array], sample: Sample) -> tuple[Array, Array]:
    flux, tangent = law.linearised(gradient(sample))
    return tangent, flux - times(tangent, gradient(sample))


@dataclass(frozen=True, eq=False)
class Linearisation:
    case: Case
    about: Potential

    @cached_property
    def gradient(self) -> Callable[[Sample], Array]:
        """Of `about`."""
        about = self.about
        return remembering(lambda sample: about.gradient(sample)[..., 0])

    @cached_property
    def _terms(self) -> dict[Law, Callable[[Sample], tuple[Array, Array]]]:
        return {law: remembering(partial(_tangent_and_offset, law, self.gradient)) for law in self.case.laws.values()}

    def terms(self, law: Law, sample: Sample) -> tuple[Array, Array]:
        """The coefficient and the polarisation."""
        return self._terms[law](sample)

    def _by_zone(self, function: Callable[[Law, Sample], Array]) -> dict[int, Data]:
        return {zone: partial(function, law) for zone, law in self.case.laws.items()}

    @cached_property
    def problem(self) -> Problem:
        """With `load`, its H has the true one's value and slope at the B of `about`."""
        tangents = self._by_zone(lambda law, sample: self.terms(law, sample)[0])
        return replace(self.case.problem, coefficient={**self.case.tensors, **tangents})

    @cached_property
    def load(self) -> Load:
        offsets = self._by_zone(lambda law, sample: self.terms(law, sample)[1])
        return replace(self.case.load, polarisation=self.case.magnets | offsets)

    @cached_property
    def secant_problem(self) -> Problem:
        """With each point's permeability frozen at B / H."""
        secants = self._by_zone(lambda law, sample: law.secant(self.gradient(sample)))
        return replace(self.case.problem, coefficient={**self.case.tensors, **secants})
