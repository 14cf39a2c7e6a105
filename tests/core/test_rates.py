"""Manufactured solutions: the gap contains the true error and falls as h**(2 degree), for each kind of condition."""

from dataclasses import replace

import numpy as np
import pytest

from fem.core.pairing import Solver
from fem.core.problem import Load, Metric, Problem
from geometry import Circle, Line, Rectangle
from geometry.meshes.refine import bisect
from geometry.meshing import mesh_scene
from geometry.scene import Scene

SHAPES = {
    "lower": Rectangle((0, 0), (1, 0.5)),
    "upper": Rectangle((0, 0.5), (1, 1)),
    "left": Line([(0, 0), (0, 1)]),
    "right": Line([(1, 0), (1, 1)]),
    "bottom": Line([(0, 0), (1, 0)]),
    "top": Line([(0, 1), (1, 1)]),
    "middle": Line([(0, 0.5), (1, 0.5)]),
}
K = np.array([[2.0, 0.5], [0.5, 1.0]])


def square(**options):
    return mesh_scene(Scene(2, SHAPES, frozenset(["lower", "upper"]), **options))


def on(mesh, *names):
    return frozenset().union(*(mesh.footprints[name].zones or mesh.footprints[name].sheets for name in names))


def coordinates(sample):
    return np.moveaxis(sample.x + sample.mesh.origin, -1, 0)


def given(labels, function):
    return dict.fromkeys(labels, lambda sample: function(*coordinates(sample)))


def wave(x, y):
    return np.sin(np.pi * x + 0.3) * np.exp(y)


def wave_gradient(x, y):
    return np.stack([np.pi * np.cos(np.pi * x + 0.3) * np.exp(y), wave(x, y)], axis=-1)


def wave_source(x, y):
    return (np.pi**2 * K[0, 0] - K[1, 1]) * wave(x, y) - 2 * K[0, 1] * wave_gradient(x, y)[..., 0]


def wave_inflow(sample):
    return (wave_gradient(*coordinates(sample)) @ K * sample.normal).sum(axis=-1)


def wave_case(mesh, *fixed):
    zones, patches = on(mesh, "lower", "upper"), on(mesh, *fixed)
    problem = Problem(Metric.CARTESIAN, dict.fromkeys(zones, K), fixed=patches)
    return problem, Load(values=given(patches, wave), density=given(zones, wave_source))


def fixed_values():
    mesh = square()
    return mesh, *wave_case(mesh, "left", "right", "bottom", "top"), wave_gradient


def outer_flux():
    mesh = square()
    problem, load = wave_case(mesh, "left")
    return (
        mesh,
        problem,
        replace(load, inflow=dict.fromkeys(on(mesh, "right", "bottom", "top"), wave_inflow)),
        wave_gradient,
    )


def flux_only():
    mesh = square()
    problem, load = wave_case(mesh)
    inflow = dict.fromkeys(on(mesh, "left", "right", "bottom", "top"), wave_inflow)
    return mesh, problem, replace(load, inflow=inflow), wave_gradient


def convection():
    mesh = square()
    problem, load = wave_case(mesh)
    sides = on(mesh, "left", "right", "bottom", "top")
    ambient = dict.fromkeys(sides, lambda sample: wave(*coordinates(sample)) + wave_inflow(sample) / 3)
    return mesh, replace(problem, transfer=dict.fromkeys(sides, 3.0)), replace(load, values=ambient), wave_gradient


def antiperiodic():
    mesh = square(shifts=[(1, 0)])
    problem, load = wave_case(mesh, "bottom", "top")
    return mesh, replace(problem, signs=[-1]), load, wave_gradient


def inner_flux():
    """cos(pi x) exp(-pi |y - 1/2|) is harmonic on either side of the middle line."""
    mesh = square()

    def value(x, y):
        return np.cos(np.pi * x) * np.exp(-np.pi * abs(y - 0.5))

    def gradient(x, y):
        return -np.pi * np.stack([np.tan(np.pi * x), np.sign(y - 0.5)], axis=-1) * value(x, y)[..., None]

    fixed = on(mesh, "bottom", "top")
    problem = Problem(Metric.CARTESIAN, dict.fromkeys(on(mesh, "lower", "upper"), np.eye(2)), fixed=fixed)
    heater = given(on(mesh, "middle"), lambda x, y: 2 * np.pi * value(x, y))
    return mesh, problem, Load(values=given(fixed, value), inflow=heater), gradient


def contact():
    """With s = y - 1/2, cos(pi x) (sinh(pi s) + sign(s) cosh(pi s)) jumps by 2 / pi times its flux."""
    mesh = square()

    def value(x, y):
        return np.cos(np.pi * x) * np.sign(y - 0.5) * np.exp(np.pi * abs(y - 0.5))

    def gradient(x, y):
        return np.pi * np.stack([-np.tan(np.pi * x), np.sign(y - 0.5)], axis=-1) * value(x, y)[..., None]

    fixed, coefficient = on(mesh, "bottom", "top"), dict.fromkeys(on(mesh, "lower", "upper"), np.eye(2))
    problem = Problem(Metric.CARTESIAN, coefficient, fixed=fixed, contact=dict.fromkeys(on(mesh, "middle"), np.pi / 2))
    return mesh, problem, Load(values=given(fixed, value)), gradient


def axisymmetric():
    mesh = square(axisymmetric=True)

    def value(r, z):
        return np.exp(-(r**2) + z)

    zones, fixed = on(mesh, "lower", "upper"), on(mesh, "right", "bottom", "top")
    problem = Problem(Metric.AXISYMMETRIC, dict.fromkeys(zones, np.eye(2)), fixed=fixed)
    load = Load(values=given(fixed, value), density=given(zones, lambda r, z: (3 - 4 * r**2) * value(r, z)))
    return mesh, problem, load, lambda r, z: np.stack([-2 * r * value(r, z), value(r, z)], axis=-1)


def curved():
    mesh = mesh_scene(Scene(2, {"disc": Circle((0, 0), 1)}, frozenset(["disc"]), accuracy=1e-9))
    zones, rim = on(mesh, "disc"), mesh.footprints["disc"].closure
    problem = Problem(Metric.CARTESIAN, dict.fromkeys(zones, K), fixed=rim)
    load = Load(values=given(rim, wave), density=given(zones, wave_source))
    return halved(mesh), problem, load, wave_gradient  # the first mesh's cells span a whole wave


def squared_errors(mesh, problem, load, gradient, degree):
    """The true energy of the error, and the gap."""
    pairings = Solver(mesh, problem, degree).pairings([load])
    true = 0.0
    for sample in pairings.primal.setting.cells():
        error = pairings.potential(0).gradient(sample)[..., 0] - gradient(*coordinates(sample))
        density = np.einsum("cqa,cqab,cqb->cq", error, pairings.primal.setting.coefficient(sample), error)
        true += (density * sample.measure * problem.metric.weight(sample)).sum()
    return true, pairings.norms[0] ** 2


def halved(mesh):
    every = np.ones(len(mesh.cells), bool)
    return bisect(mesh, every, every)


def assert_rate(case, degree):
    mesh, *rest = case()
    coarse = halved(mesh)
    errors = np.array([squared_errors(own, *rest, degree) for own in (coarse, halved(coarse))])
    assert (errors[:, 0] <= errors[:, 1]).all()
    assert (errors[:, 1] < 100 * errors[:, 0]).all()
    assert (np.log2(errors[0] / errors[1]) > 2 * degree - 0.6).all()


@pytest.mark.parametrize("degree", range(1, 5))
def test_rate_of_each_degree(degree):
    assert_rate(fixed_values, degree)


@pytest.mark.parametrize("degree", [2, 3, 4])
@pytest.mark.parametrize(
    "case", [outer_flux, flux_only, convection, antiperiodic, inner_flux, contact, axisymmetric, curved]
)
def test_rate_of_each_condition(case, degree):
    assert_rate(case, degree)


@pytest.mark.parametrize("degree", [5, 6, 7, 8])
def test_rate_of_the_highest_degrees_before_rounding_shows(degree):
    mesh, *rest = inner_flux()
    coarse, fine = (squared_errors(own, *rest, degree) for own in (mesh, halved(mesh)))
    assert np.log2(coarse[0] / fine[0]) > 2 * degree - 2
    assert fine[0] <= fine[1]
