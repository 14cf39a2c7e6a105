"""Large 3D meshes: one solve beside NGSolve, the growth of time and memory, and 2 million unknowns.

Name any of `peer`, `growth` and `largest` on the command line to run only those.
Measuring memory needs Linux.
"""

from __future__ import annotations

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from benchmarks.harness import THREADS, in_turn, markdown_table, peak_memory, verdict, write_page
from fem.core.budget import Budget
from fem.core.pairing import Solver
from fem.core.problem import Load, Metric, Problem
from geometry.meshes import simplex
from geometry.meshes.mesh import Mesh

_WALLS = 2
PROBLEM = Problem(Metric.CARTESIAN, {1: np.eye(3)}, frozenset([_WALLS]))
LOAD = Load(density={1: 1.0})


def exact() -> float:
    """The integral of u where -lap u = 1 in the unit cube and u = 0 on it, by its sine series."""
    i, j = np.meshgrid(*[np.arange(1, 800, 2) * np.pi] * 2)
    rate = np.hypot(i, j)
    return float((64 / (i * j * rate) ** 2 * (1 - 2 * np.tanh(rate / 2) / rate)).sum())


def cube(divisions: int) -> Mesh:
    """Six tetrahedra to each brick, with the inner vertices shaken so that no two cells are alike."""
    index = np.indices([divisions + 1] * 3).reshape(3, -1).T
    strides = (divisions + 1) ** np.array([2, 1, 0])
    paths = np.array([[0, a, a + b, strides.sum()] for a in strides for b in strides if a != b])
    cells = (np.flatnonzero((index < divisions).all(axis=1))[:, None, None] + paths).reshape(-1, 4)
    sides = np.hstack([index == 0, index == divisions])
    points = (index + np.random.default_rng(0).uniform(-0.15, 0.15, index.shape) * (index % divisions > 0)) / divisions
    patches = _WALLS * sides[cells[:, simplex.facet_vertices(3)]].all(axis=2).any(axis=2)
    return Mesh(points, cells, np.ones(len(cells), int), patches, np.zeros(3), 1.0)


def ours(mesh: Mesh) -> float:
    """From bare arrays: a copy of the mesh has no edges or facets yet."""
    return float(Solver(replace(mesh), PROBLEM, 2).primal.solve([LOAD]).work[0, 0])


def peer_mesh(mesh: Mesh) -> object:
    import netgen.meshing
    import ngsolve

    made, corners = netgen.meshing.Mesh(dim=3), mesh.points[mesh.cells]
    made.AddPoints(mesh.points)
    flipped = simplex.determinant(corners[:, 1:] - corners[:, :1]) > 0
    cells = np.where(flipped[:, None], mesh.cells[:, [1, 0, 2, 3]], mesh.cells)
    for dim, name, items in ((3, "inside", cells), (2, "walls", mesh.facets[mesh.outer])):
        made.AddElements(dim=dim, index=made.AddRegion(name, dim=dim), data=items.astype(np.int32), base=0)
    return ngsolve.Mesh(made)


def peer(mesh: object, kind: str, **options: str) -> float:
    import ngsolve as ng

    with ng.TaskManager():
        space = ng.H1(mesh, order=2, dirichlet="walls", wb_withedges=False)
        u, v = space.TnT()
        form = ng.BilinearForm(ng.grad(u) * ng.grad(v) * ng.dx, symmetric=kind == "local")
        preconditioner = ng.Preconditioner(form, kind, **options)
        form.Assemble()
        load = ng.LinearForm(v * ng.dx).Assemble()
        solution = (ng.solvers.CGSolver(form.mat, preconditioner.mat, tol=1e-6, maxiter=2000) * load.vec).Evaluate()
        return float(ng.InnerProduct(load.vec, solution))


def beside_peer(divisions: int = 35) -> list[str]:
    import ngsolve

    ngsolve.SetNumThreads(THREADS)
    mesh = cube(divisions)
    theirs = partial(peer, peer_mesh(mesh))
    peers = {f"NGSolve, {kind}": partial(theirs, kind) for kind in ("local", "bddc", "h1amg")}
    peers["NGSolve, bddc with h1amg"] = partial(theirs, "bddc", coarsetype="h1amg")
    with threadpool_limits(THREADS):
        found = in_turn({"Fieldbound": partial(ours, mesh), **peers}, rounds=3)
    ratio = found["Fieldbound"][0] / min(found[name][0] for name in peers)
    rows = [(name, seconds, abs(value / exact() - 1)) for name, (seconds, value) in found.items()]
    return [
        f"## Assembly and solve on {len(mesh.cells):,} quadratic tetrahedra",
        "Both iterate to 1e-6. Fieldbound's time includes numbering the edges and facets; NGSolve's does not.",
        markdown_table(["Solver", "Time (s)", "True error"], rows),
        f"Fieldbound takes {ratio:.2f} of the best time (must reach 1, aim 0.5): {verdict(ratio, 1, 0.5)}.",
    ]


def _measured(divisions: int, degree: int, dual: bool) -> tuple[int, float, float, float, float, float, float]:
    """Unknowns, seconds, GB at the peak, GB that the solve added, GB foreseen, true error and half-width."""
    with threadpool_limits(THREADS):
        Solver(cube(12), PROBLEM, degree, dual).pairings([LOAD])  # loads the libraries
        before, mesh = psutil.Process().memory_info().rss, cube(divisions)
        started = time.perf_counter()
        solver = Solver(mesh, PROBLEM, degree, dual)
        reading = solver.pairings([LOAD]).reading(0, 0)
        seconds = time.perf_counter() - started
    peak = peak_memory()
    foreseen = Budget(0, 0, None, dual).bytes_needed(mesh, degree, solver.unknowns)
    error, width = abs(reading.value / exact() - 1), reading.radius / exact()
    return solver.unknowns, seconds, peak / 1e9, (peak - before) / 1e9, foreseen / 1e9, error, width


def alone(divisions: int, degree: int, dual: bool) -> tuple[int, float, float, float, float, float, float]:
    """In a process of its own, whose peak of memory is then the solve's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, divisions, degree, dual).result()


_HEADER = ["Unknowns", "Time (s)", "Peak (GB)", "Added (GB)", "Foreseen (GB)", "True error", "Half-width"]


def growth() -> list[str]:
    small, large = alone(19, 2, True), alone(40, 2, True)
    seconds, memory = (large[i] / small[i] * 10 * small[0] / large[0] for i in (1, 3))
    return [
        "## Ten times the unknowns, with both bounds",
        markdown_table(_HEADER, [small, large]),
        f"Scaled to ten: {seconds:.1f} times the time (must reach 15, aim 10): {verdict(seconds, 15, 10)}; "
        f"{memory:.1f} times the memory (must reach 11, aim 10): {verdict(memory, 11, 10)}.",
    ]


def largest() -> list[str]:
    row = alone(64, 2, False)
    return [
        "## Two million unknowns",
        "With the estimate that takes the place of the bounds where those do not fit the memory.",
        markdown_table(_HEADER, [row]),
        f"The peak must stay under 6 GB: {verdict(row[2], 6, 6)}.",
    ]


def main() -> None:
    parts = {"peer": beside_peer, "growth": growth, "largest": largest}
    blocks = [block for name in sys.argv[1:] or parts for block in parts[name]()]
    write_page("large_solids", "Large meshes in 3D", "The problem is -lap u = 1 in a grounded unit cube.", *blocks)


if __name__ == "__main__":
    main()
