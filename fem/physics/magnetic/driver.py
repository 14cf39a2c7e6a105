"""Solving a magnetostatic model: its field, its reluctance network, or both."""

from __future__ import annotations

from dataclasses import replace

from fem.core.adaptation import Round
from fem.core.integrals import resolving
from fem.core.pairing import Solver
from fem.core.potential import Potential
from fem.core.refinement import graded, with_far_field
from fem.physics.domain import Domain
from fem.physics.ledger import Ledger
from fem.physics.magnetic import energy, forces, inductance, local
from fem.physics.magnetic.case import Case
from fem.physics.magnetic.linearisation import Linearisation
from fem.physics.magnetic.network import Network
from fem.physics.magnetic.newton import Newton
from fem.physics.magnetic.state import State
from fem.physics.quantities.questions import answer
from fem.physics.run import Run
from fem.physics.scalar.driver import new_ledger
from fem.results.result import Result
from geometry.meshes.mesh import Mesh

# The gap is measured with the tangent at the computed field, not at the true one.
_DOUBT = 2.0
# The knee of the curve runs through the cells as a front, which a lower degree follows only with many more of them.
_SATURATED_DEGREE, _ONE_MORE_BELOW = 4, 3e-3
_GUESS_DEGREE, _GUESS_ACCURACY = 2, 1e-3
_NEWTON_SHARE = 1e-2  # of the tolerance


def _ungraded_mesh(run: Run, case: Case) -> Mesh:
    """Carried toward infinity, and fine enough for the given data."""
    mesh = with_far_field(case.domain.mesh, case.open_problem, run.tolerance)
    if case.balance.walled:
        mesh = replace(mesh, core=None, exact=False)
    return resolving(mesh, run.degree - 1, [case.currents.density], [case.currents.inflow, case.values])


def _solve_field(run: Run) -> Ledger:
    with run.stage("mesh"):
        case = Case(Domain.meshed(run.resolved, run.tolerance, run.allow_scripts))
    run.warnings += [*case.domain.notes, *case.walls.notes]
    run.least_degree = _SATURATED_DEGREE + (run.tolerance < _ONE_MORE_BELOW) if case.laws else 0
    with run.stage("refine"):
        coarse = _ungraded_mesh(run, case)
        corners = case.corners(coarse)  # refining keeps the numbers of the vertices
        first = graded(coarse, corners, run.degree, run.tolerance)
    latest: Potential | None = None
    if case.laws and case.is_driven:
        with run.stage("solve"):
            latest = Newton(case, coarse, _GUESS_DEGREE).solve(None, _GUESS_ACCURACY)[0]

    def assess(mesh: Mesh) -> Round[Ledger]:
        nonlocal latest
        ledger, linearisation, spare = new_ledger(run, mesh), None, None
        if latest:
            newton = Newton(case, mesh, run.degree)
            latest, settled = newton.solve(latest, _NEWTON_SHARE * run.tolerance)
            linearisation, spare = Linearisation(case, latest), newton.system
            del newton
            if not settled:
                ledger.fail("Newton's method did not converge, so the intervals do not hold")
        solver = Solver(mesh, (linearisation or case).problem, run.degree, spare=spare)
        state = State(case, linearisation, solver, ledger, corners)
        asked = [inductance.linkages(state), *inductance.saturated_matrices(state), *local.cuts(state)]
        asked += [energy.energies(state), *local.probes_and_paths(state), *forces.forces(state), *local.peaks(state)]
        if linearisation:
            answer(solver, state.load, asked, _DOUBT, state.remainder.corrections)
        else:
            answer(solver, state.load, asked)
        ledger.warnings += local.beyond_tables(state)
        ledger.fields = state.field_map
        return Round(mesh, solver.unknowns, ledger.demand, state.corners, ledger)

    return run.adapt(first, assess).best.findings


def solve(run: Run) -> Result:
    lumped = Network(run.resolved).quantities() if run.model.branches else {}
    if not run.model.has_domain:
        return run.result(lumped, [])
    found = _solve_field(run)
    coils = [coil.name for coil in run.model.coils]
    return run.result(found.quantities | lumped, coils, found.tables, found.fields)
