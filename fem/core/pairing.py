"""Every quantity as the pairing of two loads, inside an interval.

For loads A and B with solutions u and v, the pairing is  work_A(v) + work_B(u) - energy(u, v).  It is symmetric, and
equals what B's sources do on u, less the flux of u into the domain weighted by B's fixed values. So it is minus a
capacitance for two unit potentials, an inductance for two unit currents, and u(x) where B is a point load at x.

For any conforming u and v its error is the energy product of their errors. With d and e the differences between their
fluxes and balanced ones, that lies within |d| |e| / 2 of (d, e) / 2 (Prager and Synge 1947).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fem.core.discretisation import Discretisation
from fem.core.dual import Dual
from fem.core.gap import Witness, measure_gap, quadrature_factor, shape_error
from fem.core.misfits import data_misfits
from fem.core.potential import Potential
from fem.core.primal import Primal, PrimalSolution
from fem.core.problem import Load, Metric, Problem
from fem.core.reading import Reading
from fem.core.sampling import cell_samples
from fem.core.system import System
from geometry.arrays import Array
from geometry.meshes import simplex
from geometry.meshes.mesh import Mesh

_ROUNDING, _ROUNDING_OF_SUMS = 2e-13, 2e-14
# A load of infinite energy has no theorem. The cell-wise product of the two gaps stands in for it, four times as wide.
_LOCAL_SAFETY = 2.0
_OWN_CELLS, _LEAST_VARYING = 0.02, 0.05
# The error at degree p over the gain from degree p - 1 is 1 / ((p / (p - 1))^(4 lambda) - 1) at an edge r^lambda
# (Babuska and Suri 1987): at most 0.8 for a sheet at p = 3. This is the most that the interval allows it to be.
_DEGREE_SAFETY = 0.75


@dataclass(frozen=True, eq=False)
class Pairings:
    primal: PrimalSolution
    witness: Witness
    values: Array
    """(loads, loads)."""
    errors: Array
    """(cells, loads): the norm of each solution's gap in each cell, with every allowance added."""
    coarseness: Array
    """The same without the allowance for curved surfaces, which refinement does not lessen."""
    rounding: Array
    misfits: list[tuple[Array, Array, Array]]
    provable: bool

    def potential(self, load: int) -> Potential:
        return self.primal.potential.column(load)

    @cached_property
    def norms(self) -> Array:
        return np.asarray(np.sqrt((self.errors**2).sum(axis=0)) + 1e-300)

    def local_errors(self, load: int) -> tuple[Array, Array]:
        """For each cell, how far u and its gradient may be off there through the cell's own coarseness."""
        setting = self.primal.setting
        mesh, stiffness = setting.mesh, np.zeros(len(setting.mesh.cells))
        for sample in setting.cells():
            least = 1 / np.abs(simplex.inverse(setting.coefficient(sample))).sum(axis=-1).max(axis=-1)
            stiffness[sample.cells] = (least * sample.measure * setting.problem.metric.weight(sample)).sum(axis=1)
        mean_gradient = self.coarseness[:, load] / np.sqrt(stiffness)
        return mean_gradient * mesh.volumes() ** (1 / mesh.dim) / 2, mean_gradient * (setting.degree + 1)

    @cached_property
    def _near_points(self) -> tuple[Array, Array]:
        """(cells, loads): whether a cell is one of a point load's own, and there the part of each gap that varies."""
        setting, loads = self.primal.setting, self.primal.loads
        own = (self.coarseness > _OWN_CELLS * self.coarseness.max(axis=0)) & [len(load.points) == 1 for load in loads]
        cells, varying = np.flatnonzero(own.any(axis=1)), np.ones(own.shape)
        for block in np.array_split(cells, len(cells) * len(loads) // 5000 + 1):
            for sample in cell_samples(setting.mesh, setting.degree + 1, block):
                gap = self.witness.flux(sample) - self.primal.flux(sample)
                weights = sample.rule.weights / sample.rule.weights.sum()
                whole = np.einsum("q,cqam->cm", weights, np.abs(gap) ** 2) + 1e-300
                mean = (np.abs(np.einsum("q,cqam->cam", weights, gap)) ** 2).sum(axis=1)
                varying[sample.cells] = np.sqrt((1 - mean / whole).clip(_LEAST_VARYING**2))
        return own, varying

    def _local_part(self, first: int, second: int) -> Array:
        """A gap that is uniform across a point load's own cells comes from afar, and is counted where it arises.

        Counted here too, it would draw refinement that cannot lessen it.
        """
        own, varying = self._near_points
        return np.asarray(
            np.where(own[:, second], varying[:, first], 1) * np.where(own[:, first], varying[:, second], 1)
        )

    def reading(self, first: int, second: int) -> Reading:
        loads = self.primal.loads[first], self.primal.loads[second]
        finite = all(load.has_finite_energy for load in loads)
        gaps = self.coarseness[:, [first, second]]
        # The slivers at curved surfaces add their own product, and not one with the other load's whole gap.
        slivers = np.sqrt(np.maximum(self.errors[:, [first, second]] ** 2 - gaps**2, 0)).prod(axis=1)
        if finite:
            sizes = np.sqrt((gaps**2).sum(axis=0)) + 1e-300
            shares = ((gaps / sizes) ** 2).sum(axis=1) * (sizes.prod() / 4) + slivers / 2
        else:
            shares = _LOCAL_SAFETY * (gaps.prod(axis=1) * self._local_part(first, second) + slivers)
        value = self.values[first, second]
        for cells, misfit, inflow in self.misfits:
            missed = (misfit[..., first] * inflow[..., second] + misfit[..., second] * inflow[..., first]).sum(axis=1)
            value -= missed.sum()
            shares[cells] += np.abs(missed)
        proven = self.provable and finite and all(load.is_piecewise_constant for load in loads)
        return Reading(value, float(shares.sum() + self.rounding[first, second]), proven, shares)

    def matrix(self, columns: Sequence[int]) -> Reading:
        """The pairings of loads of finite energy with each other. The shares are those of the diagonal."""
        block, norms = np.ix_(columns, columns), self.norms[list(columns)]
        proven = self.provable and all(self.primal.loads[i].is_piecewise_constant for i in columns)
        radius = np.outer(norms, norms) / 2 + self.rounding[block]
        return Reading(self.values[block], radius, proven, self.errors[:, list(columns)] ** 2 / 2)


class Solver:
    """Factorises once. With `dual`, the witness is the balanced flux; without, the solution one degree lower."""

    def __init__(
        self, mesh: Mesh, problem: Problem, degree: int, dual: bool = True, spare: System | None = None
    ) -> None:
        self.setting = Discretisation(mesh, problem, degree)
        self.dual = dual and not problem.reaction
        self.primal = Primal(self.setting, spare)
        self.latest: Pairings | None = None

    @cached_property
    def _second(self) -> Dual | Primal:
        return Dual(self.setting) if self.dual else Primal(replace(self.setting, degree=self.setting.degree - 1))

    @property
    def unknowns(self) -> int:
        return self.primal.constraints.free

    def potential(self, load: Load) -> Potential:
        if self.latest and self.latest.primal.loads[0] is load:
            return self.latest.potential(0)
        return self.primal.solve([load]).potential

    def pairings(self, loads: Sequence[Load]) -> Pairings:
        mesh, problem = self.setting.mesh, self.setting.problem
        primal = self.primal.solve(loads)
        witness: Witness
        if isinstance(self._second, Dual):
            witness = balanced = self._second.solve(loads)
            gap, safety = measure_gap(primal, witness), 1.0
            squares = gap.squares * quadrature_factor(mesh, problem.metric)[:, None]
            squares = (np.sqrt(squares) + 2 * balanced.oscillation) ** 2
            # Imbalance of energy s adds 2 root(s) to the norm of the gap; it is spread over the cells as the gap is.
            total = squares.sum(axis=0) + 1e-300
            squares *= (1 + 2 * np.sqrt(balanced.slack / total)) ** 2
        else:
            witness = self._second.solve(loads)
            gap, safety = measure_gap(primal, witness), _DEGREE_SAFETY * self.setting.degree
            squares = safety * gap.squares
            # Both degrees share the cut, so the energy beside it stands in for the energy beyond it.
            for piece in self.setting.enclosure.level_pieces:
                cells = np.unique(mesh.facet_sides[piece.facets, 0] // (mesh.dim + 1))
                squares[cells] += 2 * gap.cell_energies[cells]
        errors = np.sqrt(squares + 3 * shape_error(mesh)[:, None] * gap.cell_energies)
        work, size = primal.work + primal.work.T, np.sqrt(gap.cell_energies.sum(axis=0))
        values = work - gap.energy + safety * gap.products / 2
        provable = (
            self.dual
            and mesh.exact
            and mesh.curvature is None
            and self.setting.enclosure.proven
            and problem.metric is not Metric.AZIMUTHAL
            and not np.iscomplexobj(values)
            and problem.is_piecewise_constant
        )
        rounding = _ROUNDING * (np.abs(work) + np.outer(size, size))
        rounding += _ROUNDING_OF_SUMS * (primal.gross_work + primal.gross_work.T)
        misfits = data_misfits(primal, witness)
        values = (values + values.T) / 2
        self.latest = Pairings(primal, witness, values, errors, np.sqrt(squares), rounding, misfits, provable)
        return self.latest
