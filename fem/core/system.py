"""Cell matrices and constraints as one linear system, for the primal and the dual problem alike."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from fem.core.assembly import Block, assemble, lower_entries, scatter_matrix
from fem.core.condensation import Rows, condensed
from fem.core.constraints import Constraints
from fem.core.linear import Cholesky, ConditioningError, Inverse, factorise
from fem.core.multilevel import Iterated, StalledError, TwoLevel, linear_functions, stretched_cells
from geometry.arrays import Array

_MOST_CORRECTIONS = 40
# Factorising pays below this many unknowns for one load; further up for more loads, or with stretched cells.
ITERATE_FROM, _COST_OF_STRETCHED = {2: 250_000, 3: 25_000}, 20
_POWER_OF_LOADS = {2: 1.7, 3: 0.7}
_MOST_FACTORISED = {2: 5_000_000, 3: 1_000_000}
_MOST_ITERATED_IN_TRIANGLES = 12  # shared unknowns; higher degrees are for tolerances near what the iteration leaves
# Of the error's energy: the first reduction, from which the solution's own energy is known, and the part of that left.
_FIRST_REDUCTION, _LEFT = 1e-7, 1e-11
_LEFT_SAFETY = 100.0
_NEGLIGIBLE = 1e-16
_FEW_ENTRIES = 500_000
_MOST_LEVEL = 10.0  # times the range


@dataclass(frozen=True, eq=False)
class Solution:
    values: Array
    """(degrees of freedom, loads)."""
    slack: Array
    """For each load, the energy of what is left unbalanced by rounding, or by the iteration."""
    iterations: int = 0


def _products(one: Array, other: Array) -> Array:
    return np.asarray(np.einsum("im,im->m", one, other))


class System:
    """The last `inner` unknowns of each cell belong to it alone, and are eliminated before the factorisation."""

    def __init__(
        self,
        dim: int,
        cells: Block,
        surfaces: Sequence[Block],
        constraints: Constraints,
        inner: int,
        level: bool,
        places: Array | None = None,
    ) -> None:
        """`level` says that the cell matrices give a constant no energy.

        With the barycentric `places` of a cell's unknowns, a large real system is solved by iteration.
        """
        self._dim, self._constraints, self._level, self._places = dim, constraints, level, places
        self._dofs, self._surfaces, count = cells[0], surfaces, len(constraints.classes)
        self._outer, self._inner = np.hsplit(self._dofs, [self._dofs.shape[1] - inner])
        self._rows = Rows(self._outer, constraints)
        self._scatter = scatter_matrix(self._dofs, count)
        self._on_surfaces = assemble(surfaces, count) if surfaces else None
        self._cholesky = Cholesky(self._rows.count)
        self.set_matrices(cells[1])

    def set_matrices(self, matrices: Array) -> None:
        """Other matrices in the same cells. What depends only on where their entries lie is kept."""
        self._matrices = matrices
        reduced, self._interiors = condensed(matrices, self._inner.shape[1])
        self._blocks = [self._rows.block(*block) for block in [(self._outer, reduced), *self._surfaces]]
        self._two_level: TwoLevel | None = None
        self._inverse: Inverse | None = None
        self._miss: float | None = None

    def _iterating_pays(self, loads: int, stretched: float = 0.0) -> bool:
        """`stretched` is the share of the unknowns that lie in stretched cells."""
        dim = self._dim
        if dim == 2 and self._outer.shape[1] > _MOST_ITERATED_IN_TRIANGLES:
            return False
        least = ITERATE_FROM[dim] * loads ** _POWER_OF_LOADS[dim] * (1 + _COST_OF_STRETCHED * stretched)
        return bool(self._rows.count > min(least, _MOST_FACTORISED[dim]))

    def _prepare(self, loads: int) -> None:
        """Choose between factors and iteration, by the first solve."""
        blocks, self._blocks = self._blocks, []
        count, numbers = self._rows.count, blocks[0][0]
        real = not any(np.iscomplexobj(matrices) for _, matrices in blocks)
        stretched, iterates = np.zeros(count + 1, bool), False
        if real and self._places is not None and self._iterating_pays(loads):
            stretched[numbers[stretched_cells(self._matrices, self._places)]] = True
            iterates = self._iterating_pays(loads, float(stretched.mean()))
        if self._dim == 2 and real and count and not iterates:
            with suppress(ArithmeticError):
                self._inverse = self._cholesky.factorised(*lower_entries(blocks, count))
                return
        matrix = assemble(blocks, count)
        del blocks
        if iterates and self._places is not None:
            places = self._places[: self._outer.shape[1]]
            linear = linear_functions(self._outer, places, self._constraints, self._rows.classes)
            self._two_level = TwoLevel(self._dim, matrix, linear, np.flatnonzero(stretched[:-1]))
        else:
            self._factorise(matrix, numbers)

    def _factorise(self, matrix: csr_array, cell_rows: Array | None = None) -> None:
        self._inverse, self._two_level = factorise(matrix, self._dim, cell_rows), None

    @property
    def unknowns(self) -> int:
        return self._constraints.free

    def _apply(self, values: Array) -> Array:
        cells: Array | slice = slice(None)
        if self._matrices.size > _FEW_ENTRIES:  # given values are zero but for the cells along a few surfaces
            touched = np.take(values.any(axis=1), self._dofs).any(axis=1)
            cells = np.flatnonzero(touched) if touched.mean() < 0.5 else cells
        local = values.take(self._dofs[cells], axis=0)
        if self._level:  # keeps the digits of small differences on a large value
            local -= local[:, :1].copy()
        forces = self._matrices[cells] @ local
        if self._level:
            forces[:, 0] -= np.einsum("cnm->cm", forces)
        scatter = self._scatter if isinstance(cells, slice) else scatter_matrix(self._dofs[cells], len(values))
        summed = np.asarray(scatter @ forces.reshape(-1, values.shape[1]))
        return summed if self._on_surfaces is None else summed + self._on_surfaces @ values

    def _correction(self, residual: Array, inverse: Inverse) -> Array:
        rows, interiors = self._rows, self._interiors
        if interiors is None:
            return rows.expanded(inverse(rows.restricted(residual)))
        inside = residual.take(self._inner, axis=0)
        passed = np.zeros((*self._dofs.shape, residual.shape[1]), np.result_type(residual, self._matrices))
        np.matmul(interiors.lift.swapaxes(1, 2), inside, out=passed[:, : self._outer.shape[1]])
        residual = residual - self._scatter @ passed.reshape(-1, residual.shape[1])
        values = rows.expanded(inverse(rows.restricted(residual)))
        values[self._inner] = interiors.inverse @ inside - interiors.lift @ values.take(self._outer, axis=0)
        return values

    def rough_solution(self, loads: Array) -> Array:
        """With every fixed value zero and no check of the rounding, for an iteration that corrects itself."""
        if self._blocks:
            self._prepare(loads.shape[1])
        assert self._inverse
        return self._correction(loads, self._inverse)

    def solve(self, loads: Array, known: Sequence[tuple[Array, Array]]) -> Solution:
        """`known` pairs fixed degrees of freedom with their values (..., loads); the last given for a class holds."""
        constraints = self._constraints
        dtype = np.result_type(loads, self._matrices, *(given for _, given in known))
        unknowns = np.zeros((constraints.count, loads.shape[1]), dtype)
        for dofs, given in known:
            unknowns[constraints.classes[dofs]] = constraints.signs[dofs][..., None] * given
        values = unknowns.take(constraints.classes, axis=0) * constraints.signs[:, None]
        if self._blocks:
            self._prepare(loads.shape[1])
        # In 2D, factors for many more loads than the first solve had are cheap enough to start over.
        outgrown = self._dim == 2 and not self._iterating_pays(loads.shape[1])
        if self._two_level and (outgrown or np.iscomplexobj(values)):
            self._factorise(self._two_level.matrix)
        if self._two_level:
            try:
                return self._iterated(self._two_level, loads, values)
            except StalledError:
                self._factorise(self._two_level.matrix)
        assert self._inverse
        return self._corrected(self._inverse, loads, values)

    def _first_pass(self, inverse: Inverse, loads: Array, values: Array) -> tuple[Array, Array, float]:
        """The forces of `values`, their correction, and how well the factors recover a known solution.

        That one is of the smooth kind that rounding harms most, which can leak more from a highly conducting island
        than its surroundings do. Both solvers would then agree on a wrong answer, so it is not left to their gap.
        """
        forces = self._apply(values)
        if self._miss is not None:
            return forces, self._correction(loads - forces, inverse), self._miss
        known = self._constraints.signs * (self._constraints.classes < self._constraints.free)
        found = self._correction(np.hstack([loads - forces, self._apply(known[:, None])]), inverse)
        miss = float(np.abs(found[:, -1] - known).max())
        if not miss < 0.4:
            raise ConditioningError
        self._miss = max(miss, 1e-15)
        return forces, found[:, :-1], self._miss

    def _corrected(self, inverse: Inverse, loads: Array, values: Array) -> Solution:
        """Each pass leaves about `miss` of the error before it. One is enough if that is nothing beside the energy."""
        forces, correction, miss = self._first_pass(inverse, loads, values)
        removed = np.abs(_products(loads - forces, correction.conj()))
        energy = np.abs(_products(values + correction, forces) + _products(correction, loads))
        values = values + correction
        left = (_LEFT_SAFETY * miss) ** 2 * removed
        settled = left <= _NEGLIGIBLE * (energy - _LEFT_SAFETY * miss * removed)
        # The energy of a body that is nearly at one temperature says little about the differences in it.
        if settled.all() and all(np.abs(own).max() <= _MOST_LEVEL * np.ptp(own) for own in values.real.T[removed > 0]):
            return Solution(values, left)
        for _ in range(1, int(np.clip(np.ceil(-15 / np.log10(miss)), 2, _MOST_CORRECTIONS))):
            residual = loads - self._apply(values)
            correction = self._correction(residual, inverse)
            values += correction
            removed = np.abs(_products(residual, correction.conj()))
        return Solution(values, removed)

    def _iterated(self, two_level: TwoLevel, loads: Array, values: Array) -> Solution:
        passes: list[Iterated] = []

        def inverse(rhs: Array) -> Array:
            passes.append(two_level.solve(rhs, _FIRST_REDUCTION**2 if passes else _FIRST_REDUCTION, enough))
            return passes[-1].values

        for _ in range(2):
            forces = self._apply(values)
            enough = _LEFT * np.abs(_products(values, forces)) * bool(passes)
            values = values + self._correction(loads - forces, inverse)
        return Solution(values, _LEFT_SAFETY * passes[-1].left, sum(own.iterations for own in passes))
