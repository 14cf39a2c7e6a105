"""Peaks and integrals in thin cells, against closed forms."""

from fractions import Fraction

import numpy as np
import pytest

from fem.core.integrals import integral
from fem.core.peaks import highest_value
from fem.core.potential import Potential
from fem.core.problem import Metric
from geometry import Rectangle
from geometry.meshes import simplex
from geometry.meshing import mesh_scene
from geometry.scene import Scene


def film(bottom, top):
    shapes = {"all": Rectangle((0, 0), (4, 2)), "film": Rectangle((1, bottom), (2, top))}
    mesh = mesh_scene(Scene(2, shapes, frozenset(shapes)))
    return mesh, mesh.footprints["film"].zones


@pytest.mark.parametrize("along", [1e-2, 1e-4])
@pytest.mark.parametrize("summit", [1.137, 1.43, 1.861])
def test_the_summit_of_a_thin_ridge_is_found(summit, along):
    mesh, zones = film(1, 1.001)
    x, y = np.moveaxis(mesh.positions(np.arange(len(mesh.cells)), simplex.nodes(2, 4)) + mesh.origin, 2, 0)
    nodal = -(((y - 1.00037) / 1e-3) ** 2) - along * (x - summit) ** 2
    found = highest_value(Potential(mesh, Metric.CARTESIAN, 4, nodal[..., None]), mesh.cells_in(zones))
    assert found.value == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize(("bottom", "top"), [("0.978", "0.981"), ("1.7", "1.7001"), ("1.29999", "1.3")])
def test_the_area_of_a_thin_film_holds_the_one_that_was_typed(bottom, top):
    mesh, zones = film(float(bottom), float(top))
    area = integral(mesh, Metric.CARTESIAN, dict.fromkeys(zones, 1.0))
    assert abs(area.value - float(Fraction(top) - Fraction(bottom))) <= area.radius < 1e-14
