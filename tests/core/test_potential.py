"""A potential that is carried to a finer mesh must be the same function."""

import numpy as np
import pytest

from fem.core.potential import Potential
from fem.core.problem import Metric
from geometry import Circle, Rectangle
from geometry.meshes import simplex
from geometry.meshes.locate import same_cells
from geometry.meshes.refine import bisect
from geometry.meshes.rings import ringed
from geometry.meshing import mesh_scene
from geometry.scene import Scene


def tilted(mesh, degree):
    return mesh.positions(np.arange(len(mesh.cells)), simplex.nodes(2, degree)) @ np.array([[2.0], [-3.0]]) + 20


@pytest.mark.parametrize("degree", [4, 5])
def test_onto_kept_split_and_tiny_curved_cells(degree):
    shapes = {"a": Rectangle((0, 0), (3, 2)), "b": Circle((3, 1), 0.5)}
    coarse = mesh_scene(Scene(2, shapes, frozenset("ab"), accuracy=1e-3))  # curves of degree 4
    corner = np.linalg.norm(coarse.points + coarse.origin - (3, 1.5), axis=1) < 1e-9
    mesh = ringed(coarse, 15 * corner, 0.25)
    finer = bisect(mesh, np.arange(len(mesh.cells)) % 7 == 0)
    assert 0.2 < (same_cells(finer, mesh) >= 0).mean() < 0.8
    carried = Potential(mesh, Metric.CARTESIAN, 4, tilted(mesh, 4)).on(finer, degree)
    assert carried.nodal == pytest.approx(tilted(finer, degree), 1e-9)
