"""Solve, estimate, refine: until the tolerance is met or a limit is reached."""

from __future__ import annotations

import gc
import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from fem.core.budget import Budget
from fem.core.corners import Corners
from fem.core.demand import Demand
from fem.core.linear import ConditioningError
from fem.core.pairing import Pairings
from fem.core.refinement import refined
from geometry.errors import GeometryError
from geometry.meshes.mesh import Mesh

Findings = TypeVar("Findings")
_MOST_ROUNDS, _MOST_IDLE_ROUNDS, _MOST_WISHED_ROUNDS = 60, 6, 6
_IDLE_GROWTH = 10
_COLLECT_FROM = 15_000
_WISHED_UNKNOWNS = {2: 150_000, 3: 40_000}


@dataclass(frozen=True, eq=False)
class Round(Generic[Findings]):
    mesh: Mesh
    unknowns: int
    demand: Demand
    corners: Corners
    findings: Findings
    pairings: Pairings | None = None
    """Show which way to split tetrahedra; without them, the longest edges are split."""


@dataclass(eq=False)
class Outcome(Generic[Findings]):
    best: Round[Findings]
    obstacle: str | None = None
    """Why the tolerance was not met."""
    seconds: dict[str, float] = field(default_factory=dict)


def adapt(
    mesh: Mesh,
    degree: int,
    assess: Callable[[Mesh], Round[Findings]],
    budget: Budget,
    watch: Callable[[Round[Findings]], None],
) -> Outcome[Findings]:
    """The first mesh is always solved, so that there is a result whatever the limits."""
    started = time.perf_counter()
    latest = assess(mesh)
    watch(latest)
    outcome, took = Outcome(latest), time.perf_counter() - started
    outcome.seconds = {"solve": took, "refine": 0.0}
    idle, wished, gained_at = 0, 0, latest.unknowns
    for _ in range(_MOST_ROUNDS):
        demand = latest.demand
        wishing = demand.wished_excess > 1 and wished < _MOST_WISHED_ROUNDS
        wishing &= latest.unknowns < _WISHED_UNKNOWNS[mesh.dim]
        wishing &= mesh.dim == 2 or demand.excess < 2  # until then a field in 3D mostly echoes errors elsewhere
        if demand.hopeless or (demand.excess <= 1 and not wishing):
            break
        wished += demand.excess <= 1
        urgency = np.maximum(demand.urgency, demand.wished_urgency * wishing)
        started = time.perf_counter()
        if latest.unknowns > _COLLECT_FROM:
            gc.collect()  # a round's findings and its solver refer to each other
        try:
            for retry in itertools.count():
                mesh = refined(latest.mesh, urgency, latest.corners, degree, latest.pairings)
                growth = len(mesh.cells) / len(latest.mesh.cells)
                outcome.obstacle = budget.refuses(mesh, degree, math.ceil(growth * latest.unknowns), took * growth)
                if outcome.obstacle is None or growth < 1.3:
                    break
                urgency = urgency / max(np.median(urgency[urgency > 1]), 1.5 * 2**retry)  # a smaller step may still fit
            outcome.seconds["refine"] += time.perf_counter() - started
            if growth == 1 or idle >= _MOST_IDLE_ROUNDS:
                outcome.obstacle = outcome.obstacle or "refining no longer narrows the intervals"
            if outcome.obstacle:
                break
            started = time.perf_counter()
            latest = assess(mesh)
        except (ConditioningError, GeometryError):
            outcome.obstacle = "a finer mesh would be lost in rounding"
            break
        except MemoryError:
            outcome.obstacle = "the memory ran out"
            break
        took = time.perf_counter() - started
        outcome.seconds["solve"] += took
        watch(latest)
        if latest.unknowns > max(_IDLE_GROWTH * gained_at, _WISHED_UNKNOWNS[mesh.dim]) and idle:
            idle = _MOST_IDLE_ROUNDS
        idle = 0 if latest.demand.excess < max(0.9 * outcome.best.demand.excess, 1) else idle + 1
        gained_at = gained_at if idle else latest.unknowns
        if latest.demand.excess <= max(outcome.best.demand.excess, 1):
            outcome.best = latest
    met = outcome.best.demand.excess <= 1
    outcome.obstacle = None if met else outcome.obstacle or f"{_MOST_ROUNDS} rounds of refinement were not enough"
    return outcome
