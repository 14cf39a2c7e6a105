import math

import numpy as np
import pytest

from geometry import (
    Arc,
    Circle,
    Difference,
    Ellipse,
    GeometryError,
    Group,
    Layer,
    Line,
    Plane,
    Point,
    Polygon,
    Rectangle,
    Repeated,
)
from geometry.meshes import simplex
from geometry.meshes.locate import locate
from geometry.shapes.distance import signed_distance

PI, INF = math.pi, math.inf
SQUARE, DISC = Rectangle((0, 0), (2, 2)), Circle((0, 0), 1)
ELL = Polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
CORNER = 1 - PI / 4  # what rounding with radius 1 takes from a right angle

# A shape, its area and its centroid.
SOLIDS = {
    "corners in any order": (Rectangle((3, 1), (1, 2)), 2, (2, 1.5)),
    "circle": (Circle((1, 2), 3), 9 * PI, (1, 2)),
    "tall ellipse": (Ellipse((1, 0), (1, 3)), 3 * PI, (1, 0)),
    "clockwise polygon": (Polygon([(0, 0), (0, 3), (3, 0)]), 4.5, (1, 1)),
    "half disc": (Polygon([(1, 0), (-1, 0)], [1, 0]), PI / 2, (0, 4 / (3 * PI))),
    "two arcs": (Polygon([(1, 0), (0, 1)], [math.tan(PI / 8), math.tan(3 * PI / 8)]), PI, (0, 0)),
    "union": (SQUARE | SQUARE.moved((1, 1)), 7, (1.5, 1.5)),
    "difference": (SQUARE - Rectangle((1, 1), (3, 3)), 3, (5 / 6, 5 / 6)),
    "difference of parts that overlap": (Difference((SQUARE, ELL, ELL, SQUARE.moved((-1.5, 0)))), 1, (1.5, 1.5)),
    "intersection": (SQUARE & DISC, PI / 4, (4 / (3 * PI),) * 2),
    "with a half-space": (DISC & Layer(-INF, 0), PI / 2, (0, -4 / (3 * PI))),
    "with a slanted half-space": (SQUARE & Layer(0, INF).rotated(45), 2, (2 / 3, 4 / 3)),
    "same shape twice": (DISC | DISC, PI, (0, 0)),
    "rotated": (SQUARE.rotated(45), 4, (0, 2**0.5)),
    "rotated about a point": (SQUARE.rotated(90, center=(2, 0)), 4, (1, -1)),
    "mirrored": (ELL.mirrored((1, 0), center=(3, 0)), 3, (6 - 5 / 6, 5 / 6)),
    "mirrored arcs": (Polygon([(1, 0), (-1, 0)], [1, 0]).mirrored((0, 1)), PI / 2, (0, -4 / (3 * PI))),
    "turned ellipse": (Ellipse((2, 0), (1, 3)).rotated(30).mirrored((1, 0)), 3 * PI, (-(3**0.5), 1)),
    "scaled": (SQUARE.scaled(3, center=(2, 2)), 36, (-1, -1)),
    "row": (DISC.repeated(3, (5, 0)), 3 * PI, (5, 0)),
    "row that overlaps": (SQUARE.repeated(3, (1, 0)), 8, (2, 1)),
    "ring of copies": (Repeated(DISC.moved((4, 0)), 5, angle=72), 5 * PI, (0, 0)),
    "rounded": (SQUARE.rounded(0.5), 4 - CORNER, (1, 1)),
    "rounded to a disc": (SQUARE.rounded(1), PI, (1, 1)),
    "rounded with a hole": ((SQUARE.scaled(3, (1, 1)) - SQUARE).rounded(0.5), 32, (1, 1)),
    "rounded union": ((SQUARE | SQUARE.moved((2, 0))).rounded(1), 8 - 4 * CORNER, (2, 1)),
}


@pytest.mark.parametrize("name", SOLIDS)
def test_area_and_centroid(meshed, name):
    shape, area, centroid = SOLIDS[name]
    mesh = meshed(shape)
    cells, (places, weights) = np.arange(len(mesh.cells)), simplex.gauss_rule(2, 8)
    measure = np.abs(simplex.determinant(mesh.jacobians(cells, places))) * weights
    assert mesh.volumes().sum() == pytest.approx(area, rel=1e-7)
    moment = (measure[..., None] * mesh.positions(cells, places)).sum(axis=(0, 1))
    assert moment / area + mesh.origin == pytest.approx(centroid, abs=1e-6)
    assert mesh.exact


@pytest.mark.parametrize("name", [name for name in SOLIDS if "rounded" not in name])
def test_distances_agree_with_the_kernel(meshed, name):
    mesh = meshed(SOLIDS[name][0])
    low, high = mesh.points.min(axis=0) - 1, mesh.points.max(axis=0) + 1
    points = np.random.default_rng(0).uniform(low, high, (300, 2))
    assert ((signed_distance(SOLIDS[name][0], points + mesh.origin) < 0) == (locate(mesh, points)[0] >= 0)).all()


@pytest.mark.parametrize(
    ("sheet", "length"),
    [
        (Line([(-1, 0), (0, 0), (0, 0), (0, 2)]), 3),
        (Line([(-1, -1), (1, 1), (1, -1), (-1, 1)]), 2 + 4 * 2**0.5),
        (Line([(0, 1), (INF, 1)]), 3),
        (Plane(1), 6),
        (Plane(0).rotated(45), 6 * 2**0.5),
        (Rectangle((0, 0), (0, 2)), 2),
        (Arc((0, 0), 2, (350, 80)), PI),
        (Arc((0, 0), 1, (0, 360)), 2 * PI),
        (DISC.outline(), 2 * PI),
        ((SQUARE | SQUARE.moved((-1, -1))).outline(), 12),
        (Plane(0) - DISC, 4),
        (DISC.outline() & Layer(0, INF), PI),
    ],
)
def test_length_of_sheets(meshed, sheet, length):
    mesh = meshed(Rectangle((-3, -3), (3, 3)), sheet=sheet)
    cells, local = np.divmod(mesh.facet_sides[mesh.facets_on(mesh.footprints["sheet"].sheets), 0], 3)
    steps = np.linspace(0, 1, 200)
    along = np.array([np.insert(np.column_stack([steps, 1 - steps]), j, 0, axis=1) for j in range(3)])
    lines = mesh.positions(cells, along[local])
    assert np.linalg.norm(np.diff(lines, axis=1), axis=2).sum() == pytest.approx(length, rel=1e-6)
    assert signed_distance(sheet, lines.reshape(-1, 2) + mesh.origin) == pytest.approx(0, abs=1e-6)


def test_axisymmetric_shapes_are_clipped(meshed):
    assert meshed(DISC, axisymmetric=True).volumes().sum() == pytest.approx(PI / 2)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Circle((0, 0), 0), "radius must be positive"),
        (lambda: Circle((0, 0, 0), 1), "needs 2 coordinates"),
        (lambda: Rectangle((1, 1), (1, 1)), "same point"),
        (lambda: Layer(1, 1), "no thickness"),
        (lambda: Plane(INF), "wholly at infinity"),
        (lambda: Point((math.nan, 0)), "must be finite"),
        (lambda: Line([(0, 0), (INF, 1)]), "along an axis"),
        (lambda: Polygon([(0, 0), (1, 1), (2, 2)]), "no area"),
        (lambda: Polygon([(0, 0), (2, 2), (2, 0), (0, 2)]), r"crosses or touches itself at \(1, 1\)"),
        (lambda: Polygon([(0, 0), (4, 0), (4, 1), (0, 1)], [-1, 0, 0, 0]), r"crosses or touches itself at \("),
        (lambda: Polygon([(0, 0), (4, 0), (0, 1)], [INF, 0, 0]), "bulges must be finite"),
        (lambda: SQUARE - SQUARE, "is empty"),
        (lambda: SQUARE.rounded(1.1), "the most is 1"),
        (lambda: DISC.rounded(0.1), "straight sides"),
        (lambda: SQUARE - Line([(0.5, 1), (1.5, 1)]), "has no thickness"),
        (lambda: Plane(0).outline(), "only a solid"),
        (lambda: SQUARE.mirrored((0, 0)), "not zero"),
        (lambda: SQUARE.scaled(-1), "must be positive"),
        (lambda: SQUARE.repeated(10**6, (1, 0)), "count must be"),
        (lambda: Group("b"), "needs a mesh or CAD `file`"),
        (lambda: SQUARE.scaled(1e200), "too large or too small"),
        (lambda: SQUARE.scaled(1e-200), "too large or too small"),
        (lambda: SQUARE.moved((1e15, 0)), "too far from the origin"),
    ],
)
def test_what_makes_no_sense_is_refused(meshed, make, cause):
    with pytest.raises(GeometryError, match=cause):
        meshed(make())


def test_a_rectangle_keeps_a_corner_that_its_side_does_not_add_up_to(meshed):
    low, high = -0.7, 1e-3
    assert low + (high - low) != high
    mesh = meshed(Rectangle((0, low), (1, high)))
    assert mesh.points[:, 1].max() + mesh.origin[1] == high
