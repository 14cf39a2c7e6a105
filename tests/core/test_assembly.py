"""The tuned assembly against scikit-fem's BilinearForm."""

import numpy as np
import pytest
import skfem
from skfem.helpers import dot, grad, mul

from fem.core.assembly import assemble
from fem.core.discretisation import Discretisation
from fem.core.flux_element import flux_element
from fem.core.primal import cell_matrices
from fem.core.problem import Metric, Problem
from fem.core.space import LagrangeElement, Space
from geometry import Box, Rectangle
from geometry.meshes import simplex
from geometry.meshing import mesh_scene
from geometry.scene import Scene

TENSOR = np.array([[2.0, 0.3, -0.2], [0.3, 1.0, 0.1], [-0.2, 0.1, 5.0]])


def block_mesh(dim):
    shape = Rectangle((0.5, 0), (2, 1)) if dim == 2 else Box((0.5, 0, 0), (2, 1, 0.7))
    return mesh_scene(Scene(dim, {"block": shape}, frozenset(["block"])))


def both_matrices(mesh, degree, problem, form, element=None):
    space = Space.on(mesh, degree)
    ours = assemble([(space.dofs, cell_matrices(Discretisation(mesh, problem, degree)))], space.count)
    theirs = (skfem.MeshTri if mesh.dim == 2 else skfem.MeshTet)(mesh.points.T, mesh.cells.T)
    points, weights = simplex.gauss_rule(mesh.dim, degree + 3)
    basis = skfem.Basis(theirs, element or LagrangeElement(mesh.dim, degree), quadrature=(points[:, 1:].T, weights))
    return ours.toarray(), skfem.BilinearForm(form).assemble(basis).toarray()


def anisotropic(dim):
    return lambda u, v, _: dot(mul(TENSOR[:dim, :dim, None, None], grad(u)), grad(v))


@pytest.mark.parametrize(("dim", "degree"), [(2, 1), (2, 2), (2, 3), (2, 5), (2, 7), (3, 1), (3, 2), (3, 3), (3, 4)])
def test_reference_tensors_equal_the_bilinear_form(dim, degree):
    mesh = block_mesh(dim)
    problem = Problem(Metric.CARTESIAN, {int(mesh.zones[0]): TENSOR[:dim, :dim]})
    ours, theirs = both_matrices(mesh, degree, problem, anisotropic(dim))
    np.testing.assert_allclose(ours, theirs, atol=1e-12 * np.abs(theirs).max())


@pytest.mark.parametrize(("dim", "element"), [(2, skfem.ElementTriP2), (3, skfem.ElementTetP2)])
def test_quadratic_elements_are_scikit_fems_own(dim, element):
    mesh = block_mesh(dim)
    problem = Problem(Metric.CARTESIAN, {int(mesh.zones[0]): TENSOR[:dim, :dim]})
    ours, theirs = both_matrices(mesh, 2, problem, anisotropic(dim), element())
    np.testing.assert_allclose(ours, theirs, atol=1e-12 * np.abs(theirs).max())


def test_varying_coefficient_and_reaction_in_axisymmetry_equal_the_bilinear_form():
    mesh = block_mesh(2)
    zone = int(mesh.zones[0])
    coefficient = {zone: lambda sample: np.multiply.outer(1 + sample.x[..., 1] ** 2, np.eye(2))}
    problem = Problem(Metric.AXISYMMETRIC, coefficient, reaction={zone: 3.0})

    def form(u, v, w):
        return 2 * np.pi * w.x[0] * ((1 + w.x[1] ** 2) * dot(grad(u), grad(v)) + 3 * u * v)

    ours, theirs = both_matrices(mesh, 3, problem, form)
    np.testing.assert_allclose(ours, theirs, atol=1e-12 * np.abs(theirs).max())


@pytest.mark.parametrize(("dim", "degree"), [(2, 1), (2, 4), (2, 8), (3, 1), (3, 4)])
def test_each_flux_function_lets_out_what_its_divergence_puts_in(dim, degree):
    element = flux_element(dim, degree)
    net = element.outflow.sum(axis=0)
    np.testing.assert_allclose(net[: element.solenoidal], 0, atol=1e-12)
    np.testing.assert_allclose(net[element.solenoidal :], 1, atol=1e-12)
