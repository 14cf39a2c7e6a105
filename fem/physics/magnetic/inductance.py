"""Flux linkages, the inductance matrices, and what follows from them."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from fem.core.pairing import Solver
from fem.core.potential import Potential
from fem.core.problem import Load, value_of
from fem.core.reading import Reading
from fem.core.sampling import Sample, congruent, remembering
from fem.physics.ledger import VECTOR_ALLOWANCE, Ledger
from fem.physics.magnetic.laws import Law, components, dot, times
from fem.physics.magnetic.state import State
from fem.physics.quantities.questions import Answers, Question
from fem.results.quantity import Quantity
from geometry.arrays import Array

SMALL_FLUX = 0.02
"""A flux below this part of the largest is refined toward its own tolerance only while that is cheap."""
# The slope of the B-H curve is far less well known than the curve.
_INCREMENTAL_ALLOWANCE = 10 * VECTOR_ALLOWANCE
_NUDGE = 1e-3
_DRIFT_SAFETY = 2.0  # for the steps that would follow

Reluctivity = Callable[[Law, Array], Array]


def linkages(state: State) -> Question:
    """With the inductance, where they give it: in a linear model, or for one coil that alone drives the field."""
    case, ledger, balance = state.case, state.ledger, state.case.balance
    for name in balance.unlinked:
        ledger.omit(f"flux_linkage.{name}", "the coil has no return, so its flux has no other side to be counted from")
    if balance.unreturned:
        lacking = " and ".join(f"coil '{name}'" for name in balance.unreturned)
        ledger.omit("inductance", f"it is infinite, since no return or confining surface closes the loop of {lacking}")
    coils = [coil for coil in case.domain.model.coils if coil.name not in balance.unlinked]
    if not coils:
        return
    answers = yield [case.unit_loads[coil.name] for coil in coils]
    readings = [answers.of(i) * ledger.depth for i in range(len(coils))]
    if not balance.unreturned and state.linearisation is None:
        _record_inductance(state, answers.pairings.matrix(answers.columns) * ledger.depth)
    elif not balance.unreturned and case.lone_coil:
        ratio = readings[0] * (1 / coils[0].current)
        _record_inductance(state, Reading(np.array([[ratio.value]]), np.array([[ratio.radius]]), False, ratio.shares))
    for coil, reading in zip(coils, readings, strict=True):
        floor = SMALL_FLUX * coil.turns * state.flux_span * ledger.depth
        ledger.require_total(f"flux_linkage.{coil.name}", reading, ledger.total_unit("Wb"), floor)


def saturated_matrices(state: State) -> list[Question]:
    case = state.case
    if not (case.laws and case.unit_loads) or case.balance.unreturned:
        return []
    return [_incremental(state)] + ([] if state.linearisation is None or case.lone_coil else [_apparent(state)])


def _apparent(state: State) -> Question:
    assert state.linearisation
    solver = Solver(state.mesh, state.linearisation.secant_problem, state.solver.setting.degree)
    _record_inductance(state, (yield from _frozen(state, solver, lambda law, gradient: law.secant(gradient))))


def _incremental(state: State) -> Question:
    ledger, name = state.ledger, "incremental_inductance"
    if state.linearisation is None:  # there is no field, so the curve's first slope holds everywhere
        answers = yield list(state.case.unit_loads.values())
        matrix = answers.pairings.matrix(answers.columns) * ledger.depth
    else:
        matrix = yield from _frozen(state, state.solver, lambda law, gradient: law.linearised(gradient)[1])
    diagonal = np.diag(matrix.value)
    ledger.record(name, matrix, ledger.total_unit("H"), diagonal.min())
    ledger.demand.wish(matrix, _INCREMENTAL_ALLOWANCE * ledger.tolerance * diagonal)
    if (width := (np.diag(matrix.radius) / diagonal).max()) > _INCREMENTAL_ALLOWANCE * ledger.tolerance:
        ledger.warnings.append(f"{name} missed its aim: it is known only to {width:.1g}")


def _frozen(state: State, solver: Solver, reluctivity: Reluctivity) -> Generator[Sequence[Load], Answers, Reading]:
    """The matrix of a linear problem whose reluctivity depends on the field, and so shares the field's error."""
    assert state.linearisation
    about, units = state.linearisation.gradient, list(state.case.unit_loads.values())
    coefficients = {law: solver.setting.problem.coefficient[zone] for zone, law in state.case.laws.items()}
    count, responses = len(units), solver.primal.solve(units).potential

    def frozen(law: Law, sample: Sample) -> Array:
        return value_of(coefficients[law], sample)

    @cache
    def slopes(law: Law) -> Callable[[Sample], list[Array]]:
        """Of the reluctivity, by each component of the field's gradient."""

        def differences(sample: Sample) -> list[Array]:
            gradient, here = about(sample), frozen(law, sample)
            nudge = _NUDGE * np.sqrt(dot(gradient, gradient))[..., None] + 1e-12
            return [(reluctivity(law, gradient + nudge * axis) - here) / nudge[..., None] for axis in np.eye(2)]

        return remembering(differences)

    def sensitivity(law: Law, response: Potential, sample: Sample) -> Array:
        """The derivative of the response's energy density by the field's gradient."""
        own = response.gradient(sample)[..., 0]
        return components([dot(own, times(slope, own)) for slope in slopes(law)(sample)])

    def products(law: Law, sample: Sample) -> Array:
        gradients = responses.gradient(sample)
        return congruent(frozen(law, sample), gradients).reshape(*gradients.shape[:2], -1)

    laws = state.case.laws.items()
    readers = [
        Load(polarisation={zone: remembering(partial(sensitivity, law, responses.column(i))) for zone, law in laws})
        for i in range(count)
    ]
    answers = yield readers + units * (solver is state.solver)
    pairings = answers.pairings
    if solver is state.solver:
        matrix = pairings.matrix(answers.columns[count:])
    else:
        matrix = solver.pairings(units).matrix(range(count))
    # Both errors are local and rough, so their product is taken cell by cell.
    shares = pairings.errors[:, :1] * pairings.errors[:, answers.columns[:count]]
    shares += np.column_stack([answers.corrections[column].shares for column in answers.columns[:count]])
    # Newton's method stops by the energy, which a small core far from its final state hardly changes.
    shares += _DRIFT_SAFETY * state.remainder.drifts(pairings, answers.columns[:count])
    quadrature = state.remainder.quadrature_error(products)
    value, radius = (
        np.reshape([getattr(own, key) for own in quadrature], (count, count)) for key in ("value", "radius")
    )
    radius = radius + matrix.radius + np.sqrt(np.outer(shares.sum(axis=0), shares.sum(axis=0)))
    shares += matrix.shares + np.column_stack([own.shares for own in quadrature[:: count + 1]])
    return Reading(matrix.value - value, radius, False, shares) * state.ledger.depth


def _record_inductance(state: State, matrix: Reading) -> None:
    ledger = state.ledger
    ledger.require("inductance", matrix, ledger.total_unit("H"), np.diag(matrix.value))
    found = ledger.quantities["inductance"]
    if (np.diag(found.lower) <= 0).any():
        return
    if len(found.value) > 1:
        _record_coupling(ledger, found)
    for i, coil in enumerate(state.case.domain.model.coils):
        ends = (np.asarray(coil.turns**2 / end[i, i]) for end in (found.value, found.upper, found.lower))
        unit = "A/Wb" if found.unit == "H" else "A*m/Wb"
        ledger.quantities[f"reluctance.{coil.name}"] = Quantity(
            next(ends), next(ends), next(ends), unit, found.certainty
        )


def _record_coupling(ledger: Ledger, inductance: Quantity) -> None:
    def factors(mutual: Array, own: Array) -> Array:
        ratios = (mutual / np.sqrt(np.outer(np.diag(own), np.diag(own)))).clip(-1, 1)
        return np.where(np.eye(len(ratios), dtype=bool), 1.0, ratios)

    ends = inductance.lower, inductance.upper
    extremes = np.array([factors(mutual, own) for mutual in ends for own in ends])
    value = factors(inductance.value, inductance.value)
    ledger.quantities["coupling"] = replace(
        inductance, value=value, lower=extremes.min(axis=0), upper=extremes.max(axis=0), unit="1"
    )
