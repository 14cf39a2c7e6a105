"""Solving a model of one scalar physics."""

from __future__ import annotations

import numpy as np

from fem.core.adaptation import Round
from fem.core.corners import Corners
from fem.core.integrals import resolving
from fem.core.problem import Problem
from fem.core.refinement import graded, with_far_field
from fem.core.tetrahedra import around_points
from fem.model.physics_table import SCALAR_PHYSICS, THERMAL
from fem.physics.domain import Domain
from fem.physics.ledger import Ledger
from fem.physics.quantities import breakdown, forces, matrix, probes, profiles, temperatures, totals
from fem.physics.quantities.questions import Question, answer
from fem.physics.run import Run
from fem.physics.scalar.case import Case
from fem.physics.scalar.feeds import require_finite_extent
from fem.physics.scalar.gauge import check_loose_parts
from fem.physics.scalar.settling import Settling
from fem.physics.scalar.state import State
from fem.results.result import Result
from geometry.arrays import Array
from geometry.meshes.mesh import Mesh


def first_mesh(run: Run, case: Case, problem: Problem) -> Mesh:
    return _start(run, case, problem)[0]


def _start(run: Run, case: Case, problem: Problem) -> tuple[Mesh, Corners]:
    """Carried toward infinity, fine enough for the given data, and graded toward the corners."""
    with run.stage("refine"):
        mesh = with_far_field(case.domain.mesh, problem, run.tolerance, bool(run.model.probes or run.model.paths))
        varying = [own.spread.inflow for own in case.feeds] + [case.linear(mesh).load.values]
        mesh = resolving(mesh, run.degree - 1, [own.spread.density for own in case.feeds], varying)
        for feed in case.feeds:
            require_finite_extent(mesh, feed)
        finer = around_points(mesh, _points(case))
        corners = case.corners(finer, problem)
        return run.fit(graded(finer, corners, run.degree, run.tolerance), mesh), corners


def _points(case: Case) -> Array:
    """Of the probes and point sources."""
    domain = case.domain
    sources = [point for source in domain.model.sources for point in domain.footprint(source).points]
    return np.reshape([*sources, *(domain.point(probe.at) for probe in domain.model.probes)], (-1, domain.model.dim))


def new_ledger(run: Run, mesh: Mesh) -> Ledger:
    return Ledger(mesh, run.tolerance, run.model.space == "planar", run.resolved.scope.depth)


def questions(state: State) -> list[Question]:
    asked = [matrix.maxwell_matrix(state), totals.totals(state), totals.energy(state)]
    asked += [probes.terminals(state), probes.probes(state), *probes.paths(state), profiles.profiles(state)]
    if state.case.physics is THERMAL:
        asked += [temperatures.peak(state), *temperatures.resistances(state)]
    return asked + forces.forces(state) + breakdown.peak_fields(state)


def solve(run: Run) -> Result:
    with run.stage("mesh"):
        domain = Domain.meshed(run.resolved, run.tolerance, run.allow_scripts)
        case = Case(domain, SCALAR_PHYSICS[run.model.physics])
        probes.require_inside(case.domain)
    run.warnings += domain.notes
    settling = Settling(case, run.degree, run.dual, run.tolerance)

    def assess(mesh: Mesh) -> Round[Ledger]:
        ledger = new_ledger(run, mesh)
        linear, solver, doubt = settling.settle(mesh, ledger)
        if not run.history:
            run.warnings += check_loose_parts(case, solver, linear.load, mesh_accuracy(mesh, run.tolerance))
        # Refining triangles adds no corner, and keeps the numbers of the vertices.
        unchanged = mesh.dim == 2 and not case.tables
        state = State(case, linear, solver, ledger, corners if unchanged else case.corners(mesh, linear.problem))
        answer(solver, linear.load, questions(state), doubt)
        ledger.fields = state.field_map
        return Round(mesh, solver.unknowns, ledger.demand, state.corners, ledger, solver.latest)

    start, corners = _start(run, case, case.linear(domain.mesh, settling.guess).problem)
    settling.degree, settling.dual = run.degree, run.dual
    found = run.adapt(start, assess).best.findings
    terminals = [holder.entry.name for holder in case.holders if holder.in_matrix]
    return run.result(found.quantities, terminals, found.tables, found.fields)


def mesh_accuracy(mesh: Mesh, tolerance: float) -> float:
    """How well the first mesh integrates the sources."""
    return tolerance / (10 if mesh.curvature else 100)
