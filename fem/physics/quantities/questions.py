"""Solving the loads of all quantities in one batch.

A question is a generator. It yields the loads that it needs, once, and is sent their answers.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

from fem.core.pairing import Pairings, Solver
from fem.core.problem import Load
from fem.core.reading import Reading


@dataclass(frozen=True, eq=False)
class Answers:
    pairings: Pairings
    """Column 0 is the model's own load."""
    columns: list[int]
    doubt: float | None = None
    """For a linearised problem, the factor by which the pairings understate errors."""
    corrections: Sequence[Reading] = ()

    def doubted(self, reading: Reading) -> Reading:
        return reading if self.doubt is None else reading.widened((self.doubt - 1) * reading.shares)

    def of(self, load: int) -> Reading:
        """What this load reads from the model's own solution."""
        reading = self.pairings.reading(0, self.columns[load])
        return self.doubted(reading + self.corrections[self.columns[load]] if self.corrections else reading)

    def between(self, first: int, second: int) -> Reading:
        return self.doubted(self.pairings.reading(self.columns[first], self.columns[second]))


Question: TypeAlias = Generator[Sequence[Load], Answers, None]


def _column(loads: list[Load], load: Load, first: int) -> int:
    """Appends the load, unless a column from `first` on has it. Those at points are many, and seldom the same."""
    for column, known in enumerate(() if load.points else loads[first:], first):
        if load.repeats(known):
            return column
    loads.append(load)
    return len(loads) - 1


def answer(
    solver: Solver,
    load: Load,
    questions: Sequence[Question],
    doubt: float | None = None,
    correct: Callable[[Pairings], Sequence[Reading]] | None = None,
) -> None:
    """`correct` gives, for each column, what an error in the model's own sources adds to its reading."""
    loads, waiting = [load], []
    # Errors in the data are counted on the model's own column, so no other load may then share it.
    first = 0 if solver.setting.problem.is_piecewise_constant and load.is_piecewise_constant and not correct else 1
    for question in questions:
        with suppress(StopIteration):
            waiting.append((question, [_column(loads, own, first) for own in next(question)]))
    pairings = solver.pairings(loads)
    corrections = correct(pairings) if correct else ()
    for question, columns in waiting:
        with suppress(StopIteration):
            question.send(Answers(pairings, columns, doubt, corrections))
