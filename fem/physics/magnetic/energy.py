"""Energy, the integral of H dB, and co-energy, that of B dH; both count from H = 0."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fem.core.integrals import integral
from fem.core.problem import Data, Load, evaluate, value_of
from fem.core.reading import Reading
from fem.core.sampling import Sample
from fem.physics.magnetic.laws import Law, dot, times
from fem.physics.magnetic.state import State
from fem.physics.quantities.questions import Question
from geometry.arrays import Array


def _beyond_quadratic(state: State) -> Reading:
    """The energy less the quadratic form g.k.g / 2 + p.g that the solver minimised."""
    case, setting = state.case, state.solver.setting

    def at_rest(zone: int) -> Data:
        polarisation, inverse = case.magnets[zone], np.linalg.inv(case.tensors[zone])

        def density(own: Array) -> Array:
            return dot(own, times(inverse, own)) / 2

        if callable(polarisation):
            return lambda sample: density(value_of(polarisation, sample))
        return density(np.asarray(polarisation))

    def quadratic(_: Law, sample: Sample) -> Array:
        gradient, offset = state.potential.gradient(sample)[..., 0], evaluate(state.load.polarisation, sample, (2,))
        return dot(gradient, times(setting.coefficient(sample), gradient) / 2 + offset)[..., None]

    total = Reading.exact(0.0, len(state.mesh.cells))
    if case.magnets:
        total += integral(state.mesh, case.metric, {zone: at_rest(zone) for zone in case.magnets})
    if state.linearisation:

        def true(law: Law, sample: Sample) -> Array:
            return law.energy(state.potential.gradient(sample)[..., 0])[..., None]

        excess = state.remainder.total(true) - state.remainder.total(quadratic)
        total += state.remainder.quadrature_error(true)[0].shifted(excess)
    return total


def energies(state: State) -> Question:
    """The solution minimises the energy less the currents' work, and that least value is known to second order."""
    case, ledger = state.case, state.ledger
    if case.load.points or case.balance.net_current:
        cause = "a filament" if case.load.points else "a net current in open planar space"
        return ledger.omit("energy", f"{cause} makes it infinite")
    plain = not (state.linearisation or case.magnets or case.values)
    # A lone coil's currents are a multiple of the load that reads its flux linkage, and can share that solve.
    lone = case.lone_coil
    currents, factor = (case.unit_loads[lone.name], lone.current) if lone else (case.currents, 1.0)
    answers = yield [] if plain else [currents] + [Load(values=case.values)] * bool(case.values)
    pairings = answers.pairings
    if state.linearisation and replace(case.load, polarisation={}).is_piecewise_constant:
        # The reading would count the Gauss rule's error on H, where only the smaller one on the energy matters.
        pairings = replace(pairings, misfits=[])
    own = answers.doubted(pairings.reading(0, 0)) * 0.5
    energy = coenergy = own
    if not plain:
        least = _beyond_quadratic(state) - own
        energy, coenergy = least + answers.of(0) * factor, -least - answers.of(1) if case.values else -least
    lump = state.mesh.size if case.domain.model.space == "axisymmetric" else 1.0
    noise = state.noise**2 * lump * max(np.abs(tensor).max() for tensor in case.tensors.values())
    floor = max(0.02 * abs(energy.value), 0.02 * abs(coenergy.value), noise) * ledger.depth
    for name, reading in (("energy", energy), ("coenergy", coenergy)):
        reading = replace(reading, proven=reading.proven and not state.linearisation) * ledger.depth
        ledger.require_total(name, reading, ledger.total_unit("J"), floor)
