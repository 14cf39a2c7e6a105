"""The iterative solver against the direct one, and the memory that the budget counts on."""

import numpy as np
import pytest

from fem.core import system
from fem.core.corners import find_corners
from fem.core.memory import control_group_room
from fem.core.pairing import Solver
from fem.core.problem import Load, Metric, Problem
from fem.core.refinement import graded
from geometry import Box, Line, Rectangle
from geometry.meshes.checks import folded_cells
from geometry.meshes.grading import graded_toward
from geometry.meshes.refine import bisect
from geometry.meshing import mesh_scene
from geometry.scene import Scene

SHAPES = {
    "all": Box((0, 0, 0), (3, 3, 3)),
    "island": Box((1, 1, 1), (2, 2, 2)),
    "top": Box((1, 1, 3), (2, 2, 3)),
    "bottom": Box((0, 0, 0), (3, 3, 0)),
}


def block(refinements=0, shifts=()):
    mesh = mesh_scene(Scene(3, SHAPES, frozenset(["all"]), shifts=shifts))
    for _ in range(refinements):
        mesh = bisect(mesh, np.ones(len(mesh.cells), bool))
    return mesh


def problem_on(mesh, contrast=1.0, **keys):
    parts = mesh.footprints
    unit = np.eye(mesh.dim)
    coefficient = {zone: unit * (contrast if zone in parts["island"].zones else 1) for zone in parts["all"].zones}
    return Problem(Metric.CARTESIAN, coefficient, parts["top"].sheets | parts["bottom"].sheets, **keys)


@pytest.fixture
def reading(monkeypatch):
    """The conductance by iteration or by factors, and the most iterations that either system took."""

    def read(mesh, problem, degree, iterate):
        counts, solve = [], system.System.solve

        def counted(*arguments):
            solution = solve(*arguments)
            counts.append(solution.iterations)
            return solution

        with monkeypatch.context() as patch:
            patch.setattr(system, "ITERATE_FROM", dict.fromkeys((2, 3), 0 if iterate else np.inf))
            patch.setattr(system.System, "solve", counted)
            load = Load(values=dict.fromkeys(mesh.footprints["top"].sheets, 1.0))
            found = Solver(mesh, problem, degree).pairings([load]).reading(0, 0)
        assert all(counts) == iterate
        return found, max(counts)

    return read


@pytest.mark.parametrize("contrast", [1e-6, 1, 1e6])
def test_iterations_stay_flat_under_refinement_and_contrast(reading, contrast):
    counts = [reading(mesh, problem_on(mesh, contrast), 2, True)[1] for mesh in (block(1), block(4))]
    assert counts[1] <= min(counts[0] + 10, 50)


@pytest.mark.parametrize("kind", ["graded", "floating", "antiperiodic"])
def test_iteration_agrees_with_the_factors(reading, kind):
    mesh = block(1, shifts=[(3, 0, 0)] * (kind == "antiperiodic"))
    floating = [mesh.footprints["island"].closure] * (kind == "floating")
    problem = problem_on(mesh, floating=floating, signs=[-1] * len(mesh.shifts))
    if kind == "graded":
        mesh = graded(mesh, find_corners(mesh, problem), 3, 3e-3)
    (iterated, count), (direct, _) = (reading(mesh, problem, 3, iterate) for iterate in (True, False))
    assert iterated.value == pytest.approx(direct.value, 1e-5) and count < 80
    assert direct.radius <= iterated.radius < 1.01 * direct.radius


@pytest.mark.parametrize("film", [0.3, 1e-4])
def test_iteration_on_triangles_agrees_with_the_factors(reading, film):
    shapes = {
        "all": Rectangle((0, 0), (3, 3)),
        "island": Rectangle((0, 1), (3, 1 + film)),
        "top": Line([(1, 2), (2, 2)]),
        "bottom": Line([(0, 0), (3, 0)]),
    }
    mesh = mesh_scene(Scene(2, shapes, frozenset(["all"])))
    problem = problem_on(mesh, 1e3)
    mesh = graded(mesh, find_corners(mesh, problem), 4, 1e-4)
    (iterated, count), (direct, _) = (reading(mesh, problem, 4, iterate) for iterate in (True, False))
    assert iterated.value == pytest.approx(direct.value, 1e-8) and count < 60
    assert direct.radius <= iterated.radius < 1.02 * direct.radius


def test_vertices_by_algebraic_multigrid(reading, monkeypatch):
    monkeypatch.setattr("fem.core.multilevel._MOST_FACTORISED_VERTICES", 0)
    monkeypatch.setattr("fem.core.multilevel._COARSEST", 20)
    mesh = block(3)
    (iterated, count), (direct, _) = (reading(mesh, problem_on(mesh, 1e6), 2, iterate) for iterate in (True, False))
    assert iterated.value == pytest.approx(direct.value, 1e-5) and count < 60


def test_an_iteration_that_stalls_gives_way_to_factors(monkeypatch):
    mesh = block(1)
    load = Load(values=dict.fromkeys(mesh.footprints["top"].sheets, 1.0))
    direct = Solver(mesh, problem_on(mesh), 2).potential(load).nodal
    monkeypatch.setattr(system, "ITERATE_FROM", {3: 0})
    monkeypatch.setattr("fem.core.multilevel._MOST_ITERATIONS", 2)
    assert Solver(mesh, problem_on(mesh), 2).potential(load).nodal == pytest.approx(direct, abs=1e-10)


def test_layers_keep_every_zone_and_patch():
    mesh = block(1)
    ridges = find_corners(mesh, problem_on(mesh, 10)).ridges
    finer = graded_toward(mesh, ridges, 10 ** np.random.default_rng(0).uniform(-4, -1, len(ridges)), 1.0, 0.3)

    def areas(own):
        a, b, c = own.points[own.facets].swapaxes(0, 1)
        return np.bincount(own.facet_patches, np.linalg.norm(np.cross(b - a, c - a), axis=1))[1:]

    assert len(finer.cells) > 2 * len(mesh.cells) and not len(folded_cells(finer))
    assert finer.facet_patches[finer.outer].all() and areas(finer) == pytest.approx(areas(mesh))
    assert np.bincount(finer.zones, finer.volumes()) == pytest.approx(np.bincount(mesh.zones, mesh.volumes()))


@pytest.mark.parametrize(
    "line, top, limit, usage, reclaimable",
    [
        ("0::/job/step", "sys/fs/cgroup", "memory.max", "memory.current", "inactive_file"),
        (
            "4:memory:/job/step",
            "sys/fs/cgroup/memory",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "total_inactive_file",
        ),
    ],
)
def test_the_limit_of_a_parent_control_group_counts(tmp_path, line, top, limit, usage, reclaimable):
    files = {"proc/self/cgroup": f"2:cpu:/\n{line}\n"}
    for group, most in (("job", "1000"), ("job/step", "max")):
        own = {limit: most, usage: "400", "memory.stat": f"anon 300\n{reclaimable} 100\n"}
        files |= {f"{top}/{group}/{name}": text for name, text in own.items()}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(control_group_room(tmp_path)) == [700]
