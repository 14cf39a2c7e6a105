"""The condensed and constrained system against dense algebra."""

import numpy as np
import pytest

from fem.core import assembly
from fem.core.constraints import Ties
from fem.core.problem import Load, PointLoad
from fem.core.stacks import definite_inverse, lower_inverse
from fem.core.system import System

CELLS, SHARED, OUTER, INNER = 30, 40, 5, 3


def definite(rng, count, size):
    roots = rng.normal(size=(count, size, size))
    return roots @ roots.swapaxes(1, 2) + np.eye(size)


@pytest.mark.parametrize("size", [1, 3, 10, 11, 27, 50])
def test_stacked_inverses_are_lapacks(size):
    matrices = definite(np.random.default_rng(size), 7, size)
    lower, lossy = np.linalg.cholesky(matrices), matrices + 1j * matrices[::-1]
    assert lower_inverse(lower) == pytest.approx(np.linalg.inv(lower), abs=1e-12)
    assert definite_inverse(lossy) == pytest.approx(np.linalg.inv(lossy), abs=1e-12)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("kind", [float, complex])
def test_ties_within_a_cell_signs_and_new_matrices(dim, kind):
    rng = np.random.default_rng(1)
    outer = (np.arange(CELLS)[:, None] * 4 + np.arange(OUTER)) % SHARED
    dofs = np.hstack([outer, SHARED + np.arange(CELLS * INNER).reshape(CELLS, INNER)])
    count, fixed = int(dofs.max()) + 1, np.array([20, 21])
    ties = Ties(count)
    ties.merge(np.array([0, 1, 2]))
    ties.link(np.array([5, 9]), np.array([6, 30]), -1)
    ties.fix(fixed)
    constraints = ties.resolve()
    spread = np.eye(constraints.count)[constraints.classes] * constraints.signs[:, None]
    free, loads, given = spread[:, : constraints.free], rng.normal(size=(count, 2)), rng.normal(size=(2, 2))
    start = np.eye(count)[:, fixed] @ given
    surface = np.array([[3, 7], [0, 20]]), definite(rng, 2, 2)

    system = System(dim, (dofs, definite(rng, CELLS, OUTER + INNER)), [surface], constraints, INNER, False)
    system.solve(loads, [])
    matrices = definite(rng, CELLS, OUTER + INNER) * (1 if kind is float else 1 + 0.3j)
    system.set_matrices(matrices)
    dense = np.zeros((count, count), kind)
    for numbers, own in ((dofs, matrices), surface):
        np.add.at(dense, (numbers[:, :, None], numbers[:, None]), own)
    response = free @ np.linalg.solve(free.T @ dense @ free, free.T)
    assert system.rough_solution(loads) == pytest.approx(response @ loads, abs=1e-12)
    expected = start + response @ (loads - dense @ start)
    assert system.solve(loads, [(fixed, given)]).values == pytest.approx(expected, abs=1e-12)


def test_only_equal_loads_count_as_repeats():
    unit, formula = Load(values={2: 1.0}), lambda sample: sample.x[..., 0]
    assert unit.repeats(Load(values={2: 1.0, 3: 0.0})) and Load(density={1: formula}).repeats(
        Load(density={1: formula})
    )
    others = [
        Load(values={2: 1.0, 3: 1e-300}),
        Load(values={2: formula}),
        Load(inflow={2: 1.0}),
        Load(values={2: 1.0}, jumps=True),
        Load(values={2: 1.0}, totals={0: 1.0}),
        Load(values={2: 1.0}, polarisation={1: np.ones(2)}),
        Load(values={2: 1.0}, points=[PointLoad(np.zeros(2))]),
    ]
    assert not any(unit.repeats(other) or other.repeats(unit) for other in others)


def test_assembly_on_several_threads_gives_the_same_matrix(monkeypatch):
    rng = np.random.default_rng(2)
    dofs, matrices, dense = rng.integers(0, 41, (200, 5)), rng.normal(size=(200, 5, 5)), np.zeros((41, 41))
    np.add.at(dense, (dofs[:, :, None], dofs[:, None]), matrices)
    monkeypatch.setattr(assembly, "_LEAST_FOR_A_THREAD", 100)
    monkeypatch.setattr(assembly, "allowed_threads", lambda: 3)
    assert assembly.assemble([(dofs, matrices)], 40).toarray() == pytest.approx(dense[:40, :40], abs=1e-13)
