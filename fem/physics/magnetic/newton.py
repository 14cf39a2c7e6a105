"""Newton's method with a line search, for saturating materials."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from fem.core.assembly import scatter_matrix
from fem.core.discretisation import Discretisation
from fem.core.potential import Potential
from fem.core.primal import Primal, cell_matrices, gradient_map
from fem.core.problem import Metric
from fem.core.sampling import Sample, apply, combine, congruent, moments, weighted_products
from fem.core.system import System
from fem.physics.magnetic.case import Case
from fem.physics.magnetic.laws import Law, dot
from fem.physics.magnetic.line_search import step_length
from fem.physics.magnetic.linearisation import saturating_samples
from geometry.arrays import Array
from geometry.meshes.mesh import Mesh

_MOST_STEPS = 100
_NEAR = 30.0  # times the accuracy
_NOISE, _LEAST_CORE = 1e-18, 1e-10  # of the whole energy


@dataclass(frozen=True, eq=False)
class _Block:
    """Saturating cells that share a law and a rule."""

    law: Law
    cells: Array
    weights: Array
    volumes: Array
    """(cells, points or 1): per unit of the reference triangle's."""
    matrix: Array
    basis: Array
    """With `matrix`, the gradient of each basis function."""

    @classmethod
    def of(cls, law: Law, sample: Sample, metric: Metric, degree: int) -> _Block:
        volumes = sample.stretch * metric.weight(sample)
        return cls(law, sample.cells, sample.rule.weights, volumes, *gradient_map(metric, sample, degree))

    def gradient(self, nodal: Array) -> Array:
        return apply(self.matrix, combine(self.basis, nodal[self.cells]))[..., 0]

    def integral(self, density: Array) -> float:
        return float(((self.volumes * density) @ self.weights).sum())

    def forces(self, field: Array) -> Array:
        weighted = (self.volumes * self.weights)[..., None] * field
        return moments(self.basis, apply(self.matrix.swapaxes(-1, -2), weighted[..., None]))

    def matrices(self, tangent: Array) -> Array:
        tensors = self.volumes[..., None, None] * congruent(tangent, self.matrix)
        return weighted_products(tensors, self.weights, self.basis, self.basis)


@dataclass(frozen=True, eq=False)
class _Iterate:
    nodal: Array
    gradients: list[Array]
    fields: list[Array]
    """With `gradients`, in each block."""


@dataclass(frozen=True, eq=False)
class _Step:
    reached: _Iterate
    length: float
    """How much of it was taken."""
    share: float
    """Its energy over the solution's."""
    core_share: float
    """The largest such ratio within one saturating zone, which may hold next to nothing of the whole."""

    def is_within(self, accuracy: float) -> bool:
        return self.length == 1 and self.share <= accuracy and self.core_share <= max(accuracy, _NOISE / _LEAST_CORE)


class Newton:
    """Minimises the energy less the work of the currents, which is convex, on one mesh."""

    def __init__(self, case: Case, mesh: Mesh, degree: int) -> None:
        self.case, self.setting = case, Discretisation(mesh, case.problem, degree)
        self.primal = Primal(self.setting)
        self.constraints = self.primal.constraints
        self.system: System | None = None
        self._dofs = self.primal.space.dofs
        self._scatter = scatter_matrix(self._dofs, self.primal.space.count)
        self._sources = self.primal.sources([case.load])
        self._linear = cell_matrices(self.setting)
        self._linear[mesh.cells_in(case.laws)] = 0
        samples = saturating_samples(case, self.setting)
        self._level = case.metric is Metric.CARTESIAN
        self._blocks = [_Block.of(law, sample, case.metric, degree) for law, sample in samples]

    def _admissible(self, guess: Potential | None) -> Array:
        """The values of the unknowns: continuous, and right on the fixed surfaces."""
        setting, classes, signs = self.setting, self.constraints.classes, self.constraints.signs[:, None]
        values = np.zeros((len(classes), 1))
        if guess is None and self.case.values:
            guess = self.primal.solve([replace(self.case.load, density={}, inflow={}, points=())]).potential
        if guess is not None:
            nodal = guess.on(setting.mesh, setting.degree).nodal
            for cell in setting.enclosure.pinned_cells:
                nodal[setting.enclosure.loose == setting.enclosure.loose[cell]] -= nodal[cell, 0, 0]
            values[self._dofs] = nodal
        unknowns = np.zeros((self.constraints.count, 1))
        unknowns[classes] = signs * values
        unknowns[self.constraints.free :] = 0
        for dofs, given in self.primal.known([self.case.load]):
            unknowns[classes[dofs]] = signs[dofs] * given
        return np.asarray(signs * unknowns[classes])

    def solve(self, guess: Potential | None, accuracy: float) -> tuple[Potential, bool]:
        """The solution, and whether a full step had under `accuracy` of the energy, also in each saturating zone."""
        nodal, step = self._admissible(guess)[self._dofs], None
        gradients = [block.gradient(self._differences(nodal)) for block in self._blocks]
        at = _Iterate(nodal, gradients, self._fields(gradients))
        stale = False
        for _ in range(_MOST_STEPS):
            # Near the end the last tangent serves for a second step, which spares a factorisation.
            stale = not stale and step is not None and step.is_within(_NEAR * accuracy)
            if not stale:
                self._linearise(at)
            step = self._step(at)
            at = step.reached
            if settled := step.is_within(accuracy):
                break
        return Potential(self.setting.mesh, self.case.metric, self.setting.degree, at.nodal), settled

    def _differences(self, nodal: Array) -> Array:
        """Keeps the digits of small differences, where a constant has no energy."""
        return nodal - nodal[:, :1] if self._level else nodal

    def _fields(self, gradients: list[Array]) -> list[Array]:
        return [block.law.field(gradient) for block, gradient in zip(self._blocks, gradients, strict=True)]

    def _residual(self, at: _Iterate) -> tuple[Array, float]:
        """With the energy."""
        nodal = self._differences(at.nodal)
        forces = self._linear @ nodal
        for block, field in zip(self._blocks, at.fields, strict=True):
            forces[block.cells] = block.forces(field)
        return self._sources - self._scatter @ forces.reshape(-1, 1), float(np.vdot(nodal, forces))

    def _linearise(self, at: _Iterate) -> None:
        matrices = self._linear.copy()
        for block, gradient in zip(self._blocks, at.gradients, strict=True):
            matrices[block.cells] = block.matrices(block.law.linearised(gradient)[1])
        if self.system is None:
            self.system = System(2, (self._dofs, matrices), [], self.constraints, self.primal.space.inner, self._level)
        else:
            self.system.set_matrices(matrices)

    def _step(self, at: _Iterate) -> _Step:
        """By the latest tangent."""
        assert self.system
        residual, energy = self._residual(at)
        values = self.system.rough_solution(residual)
        step, gain = values[self._dofs], float(np.vdot(residual, values))
        differences = self._differences(step)
        linear_gain = float(np.vdot(differences, self._linear @ differences))
        changes = [block.gradient(differences) for block in self._blocks]

        @lru_cache(2)
        def reached(length: float) -> _Iterate:
            gradients = [gradient + length * change for gradient, change in zip(at.gradients, changes, strict=True)]
            return _Iterate(at.nodal + length * step, gradients, self._fields(gradients))

        @cache
        def in_cores(length: float) -> Array:
            return self._by_zone(map(dot, map(np.subtract, reached(length).fields, at.fields), changes))

        def slope(length: float) -> float:
            return length * linear_gain - gain + float(in_cores(length).sum())

        whole = energy + abs(gain) + 1e-300
        held = self._by_zone(map(dot, at.fields, at.gradients)) + _LEAST_CORE * whole
        length = step_length(slope, -gain) if gain > _NOISE * whole else 1.0
        return _Step(reached(length), length, abs(gain) / whole, float((np.abs(in_cores(1.0)) / held).max()))

    def _by_zone(self, densities: Iterable[Array]) -> Array:
        """Integrals of a density that is given for each block."""
        zones = [self.setting.mesh.zones[block.cells[0]] for block in self._blocks]
        return np.bincount(zones, [block.integral(own) for block, own in zip(self._blocks, densities, strict=True)])
