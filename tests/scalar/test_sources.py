"""Poisson problems, jumps and point sources against closed forms."""

from math import cosh, erf, inf, log, pi, sinh, sqrt

import numpy as np
import pytest

import fem
from fem import Boundary, Material, Model, Path, Probe, Region, Source, Terminal
from fem.model.units import EPSILON_0
from geometry import Circle, Ellipse, Layer, Line, Plane, Point, Rectangle

SQUARE = Rectangle((0, 0), (1, 1))
LEFT, RIGHT, BOTTOM, TOP = (
    Line(ends) for ends in ([(0, 0), (0, 1)], [(1, 0), (1, 1)], [(0, 0), (1, 0)], [(0, 1), (1, 1)])
)
TOLERANCES = [1e-2, 1e-4, 1e-6]


def solved(tolerance=None, physics="conduction", at=(), **keys):
    probes = [Probe(name=f"p{i}", at=point) for i, point in enumerate(at)]
    result = fem.solve(Model(physics=physics, probes=probes, **keys), tolerance)
    assert result.converged
    return result


def unit_region(shape=SQUARE, **keys):
    return Region(name="inside", shape=shape, material=Material(conductivity=1), **keys)


def ground(shape):
    return Terminal(name="ground", shape=shape, ground=True)


def random_points(count, low=0.01, high=0.99):
    return np.random.default_rng(count).uniform(low, high, (count, 2)).tolist()


@pytest.mark.parametrize("tolerance", TOLERANCES)
def test_slot_with_a_sine(tolerance):
    points = [*random_points(6), (1, 0.5), (0.5, 0), (0, 0)]
    mouth = Boundary(name="mouth", shape=RIGHT, potential="sin(pi*y)")
    result = solved(
        tolerance, at=points, regions=[unit_region()], terminals=[ground(LEFT | BOTTOM | TOP)], boundaries=[mouth]
    )
    for i, (x, y) in enumerate(points):
        assert result[f"potential.p{i}"].contains(sinh(pi * x) * np.sin(pi * y) / sinh(pi))
        assert result[f"potential.p{i}"].half_width <= tolerance * 1.01
        assert result[f"field.p{i}"].contains(
            -pi / sinh(pi) * np.array([cosh(pi * x) * np.sin(pi * y), sinh(pi * x) * np.cos(pi * y)])
        )
    assert result["current.mouth"].contains(2 / np.tanh(pi))
    assert result["current.ground"].contains(-2 / np.tanh(pi))
    assert result["power"].contains(pi / 2 / np.tanh(pi))
    assert result["power"].certainty == "estimate"


@pytest.mark.parametrize("tolerance", TOLERANCES)
def test_endless_slot_with_a_jump_at_each_corner(tolerance):
    points = [*random_points(5), (1e-3, 2e-3), (0.5, 3)]
    result = solved(
        tolerance,
        at=[*points, (0, 0)],
        regions=[unit_region(Rectangle((0, 0), (1, inf)))],
        terminals=[ground(Line([(0, 0), (0, inf)]) | Line([(1, 0), (1, inf)]))],
        boundaries=[Boundary(name="end", shape=BOTTOM, potential=1)],
    )
    for i, (x, y) in enumerate(points):
        assert result[f"potential.p{i}"].contains(2 / pi * np.arctan(np.sin(pi * x) / sinh(pi * y)))
        slope = 2 / np.sin(pi * (x + 1j * y))
        assert result[f"field.p{i}"].contains(np.array([slope.imag, slope.real]))
    for name in ("power", "current.end", "current.ground", f"potential.p{len(points)}"):
        assert name not in result
        assert any(warning.startswith(f"{name} is left out") for warning in result.warnings)


@pytest.mark.parametrize("tolerance", TOLERANCES)
def test_jump_on_a_flat_wall(tolerance):
    """On a disc with its upper half at 1, the potential is 1/2 + arg((1 + z) / (1 - z)) / pi."""
    rim, points = Circle((0, 0), 1).outline(), random_points(5, -0.7, 0.7)
    halves = [Boundary(name="lower", shape=rim, potential=0), Boundary(name="upper", shape=Layer(0, 2), potential=1)]
    result = solved(tolerance, at=points, regions=[unit_region(Circle((0, 0), 1))], boundaries=halves)
    for i, (x, y) in enumerate(points):
        assert result[f"potential.p{i}"].contains(0.5 + np.angle((1 + x + 1j * y) / (1 - x - 1j * y)) / pi)


@pytest.mark.parametrize("tolerance", TOLERANCES)
def test_line_charge_over_a_plane(tolerance):
    points = [*random_points(4, 0.1, 3), (0.001, 1), (50, 50)]
    result = solved(
        tolerance,
        "electrostatic",
        at=[*points, (0, 1)],
        background="vacuum",
        terminals=[Terminal(name="ground", shape=Plane(0), ground=True, force=True)],
        sources=[Source(name="line", shape=Point((0, 1)), charge="1 nC/m")],
    )
    strength = 1e-9 / (2 * pi * EPSILON_0)
    for i, (x, y) in enumerate(points):
        near, far = np.array([x, y - 1]), np.array([x, y + 1])
        assert result[f"potential.p{i}"].contains(strength * log(np.linalg.norm(far) / np.linalg.norm(near)))
        assert result[f"field.p{i}"].contains(strength * (near / (near @ near) - far / (far @ far)))
    assert result["charge.ground"].contains(-1e-9)
    assert result["force.ground"].contains([0, 1e-9 * strength / 2])
    assert "energy" not in result
    assert f"potential.p{len(points)}" not in result


def test_opposite_line_charges_alone_in_space_have_zero_at_infinity():
    charges = [
        Source(name=name, shape=Point((x, 0)), charge=x * 2 * pi * EPSILON_0)
        for name, x in (("plus", 1), ("minus", -1))
    ]
    result = solved(1e-5, "electrostatic", at=[(2, 0), (0.3, 1)], background="vacuum", sources=charges)
    assert result["potential.p0"].contains(log(3))
    assert result["potential.p1"].contains(log(2.69 / 1.49) / 2)
    assert any("up to a constant" in warning for warning in result.warnings)


def test_only_fluxes_give_the_mean_zero():
    ends = [Boundary(name="in", shape=LEFT, current_density=2), Boundary(name="out", shape=RIGHT, current_density=-2)]
    result = solved(at=[(0.25, 0.3)], regions=[unit_region()], boundaries=ends)
    assert result["potential.p0"].contains(0.5)
    assert result["power"].contains(4)
    assert result["power"].certainty == "bound"
    assert result.sample("potential", [(0.25, 0.3)]) == pytest.approx([0.5])


def test_depletion_layer_is_proven():
    """-V'' = rho / eps between a ground and a wall."""
    depleted = Region(name="n", shape=Rectangle((0, 0), (2, 1)), material="silicon", charge_density=1e3)
    result = solved(physics="electrostatic", unit="um", at=[(2, 0.5)], regions=[depleted], terminals=[ground(LEFT)])
    curvature = 1e3 / (11.9 * EPSILON_0)
    assert result["potential.p0"].contains(curvature * 2e-6**2 / 2)
    assert result["energy"].contains(1e3 * curvature * 2e-6**3 * 1e-6 / 6)
    assert result["charge.ground"].contains(-2e-9)
    assert result["charge.n"].contains(2e-9)
    assert result["energy"].certainty == result["charge.ground"].certainty == "bound"


def test_energy_of_values_and_sources_together():
    """V = x + x (1 - x) has the slope 2 - 2 x."""
    live = Terminal(name="live", shape=RIGHT, potential=1)
    result = solved(regions=[unit_region(current_density=2)], terminals=[ground(LEFT), live])
    assert result["power"].contains(4 / 3)
    assert result["current.live"].contains(0)
    assert result["conductance"].contains(1)


@pytest.mark.parametrize("width", [0.1, 0.002])
def test_a_narrow_gaussian_is_not_missed(width):
    spot = unit_region(current_density=f"exp(-((x - 0.37)^2 + (y - 0.52)^2) / {width}^2)")
    result = solved(regions=[spot], terminals=[ground(LEFT)])
    total = pi * width**2 / 4 * (erf(0.37 / width) + erf(0.63 / width)) * (erf(0.52 / width) + erf(0.48 / width))
    assert result["current.inside"].contains(total)
    assert result["current.ground"].contains(-total)


def test_a_gaussian_beam_on_an_endless_surface():
    """The centre of a half-space under the flux exp(-r^2) rises by sqrt(pi) / 2."""
    beam = Boundary(name="beam", shape=Plane(0), current_density="exp(-x^2)")
    result = solved(space="axisymmetric", at=[(0, 0)], regions=[unit_region(Layer(-inf, 0))], boundaries=[beam])
    assert result["potential.p0"].contains(sqrt(pi) / 2)
    assert result["current.beam"].contains(pi)


def test_terminals_driven_by_totals_keep_their_matrix():
    driven = [Terminal(name="a", shape=LEFT, current=3), Terminal(name="b", shape=RIGHT, current=-3)]
    result = solved(depth=2, regions=[unit_region()], terminals=driven)
    assert result["conductance"].contains([[2, -2], [-2, 2]])
    assert result["potential.a"].contains(0.75)
    assert result["potential.b"].contains(-0.75)
    assert result["power"].contains(4.5)


def test_a_source_spreads_over_a_disc():
    source = Source(name="core", shape=Circle((0, 0), 1), current=2 * pi)
    disc = Circle((0, 0), 3)
    result = solved(
        1e-6, at=[(0, 0)], regions=[unit_region(disc)], terminals=[ground(disc.outline())], sources=[source]
    )
    assert result["potential.p0"].contains(0.5 + log(3))


def test_a_line_source_on_the_axis():
    needle = Source(name="needle", shape=Line([(0, -1), (0, 1)]), current=8 * pi)
    result = solved(
        1e-3, space="axisymmetric", at=[(0.5, 0), (0, 2)], background=Material(conductivity=1), sources=[needle]
    )
    assert result["potential.p0"].contains(2 * np.arcsinh(2))
    assert result["potential.p1"].contains(log(3))


def test_a_path_holds_the_exact_field_and_writes_as_csv(tmp_path):
    core, outside = Terminal(name="core", shape=Circle((0, 0), 1), potential=log(4)), Circle((0, 0), 4)
    path = Path(name="radius", points=[(0.1, 0), (4.6, 0)], count=10)
    result = solved(
        unit="mm", regions=[unit_region(outside)], terminals=[core, ground(outside.outline())], paths=[path]
    )
    table = result.tables["path.radius"]
    radius = table["x"][:8] / 1e-3
    for name, exact in (("potential", np.log(4 / np.maximum(radius, 1))), ("field_x", 1e3 / radius * (radius > 1))):
        assert (table[f"{name}.lower"][:8] <= exact).all()
        assert (exact <= table[f"{name}.upper"][:8]).all()
    assert np.isnan(table["potential"][8:]).all()
    result.save(tmp_path, fields=False)
    lines = (tmp_path / "path.radius.csv").read_text().splitlines()
    assert lines[0].startswith("distance [m],x [m],y [m],potential [V],potential.lower [V]")
    assert len(lines) == 11


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
def test_each_face_of_a_sheet_has_its_own_charge(tolerance):
    """Within a confocal ellipse each face carries eps V / (ln 2 sqrt(16 - x^2)), with the permittivity on its side."""
    outer = Ellipse((0, 0), (5, 3))
    halves = [
        Region(name=name, shape=shape, material=Material(permittivity=own))
        for name, shape, own in (("a", outer, 1), ("b", outer & Layer(-9, 0), 4))
    ]
    strip = Terminal(name="strip", shape=Line([(-4, 0), (4, 0)]), potential=1, profile=True)
    result = solved(tolerance, "electrostatic", regions=halves, terminals=[strip, ground(outer.outline())])
    table = result.tables["surface.strip"]
    field = 1 / (log(2) * np.sqrt(16 - table["x"] ** 2))
    for name, exact in (
        ("normal_field", field),
        ("surface_charge", field * EPSILON_0 * np.where(table["face"] > 0, 1, 4)),
    ):
        assert (table[f"{name}.lower"] <= exact).all()
        assert (exact <= table[f"{name}.upper"]).all()
    middle = np.abs(table["x"]) < 3
    np.testing.assert_allclose(table["normal_field"][middle], field[middle], rtol=10 * tolerance)
    assert (table["normal_y"] * table["face"] > 0.999).all()


def test_the_stored_field_of_a_point_source_is_accurate_without_any_probe():
    disc, source = Circle((0, 0), 1), Source(name="dot", shape=Point((0, 0)), current=2 * pi)
    result = solved(regions=[unit_region(disc)], terminals=[ground(disc.outline())], sources=[source])
    points = np.array(random_points(30, -0.7, 0.7))
    np.testing.assert_allclose(result.sample("potential", points), -np.log(np.hypot(*points.T)), atol=5e-3)


@pytest.mark.parametrize("narrower", [2**10, 2**13])
def test_sources_that_cancel_leave_an_interval_around_zero(narrower):
    """The total is a difference of large sums, so their rounding is all there is of it."""
    regions = [
        Region(name=name, shape=Rectangle(*corners), material=Material(permittivity=12), charge_density=density)
        for name, corners, density in (
            ("wide", ((-1, 0), (0, 0.3)), -1.7),
            ("narrow", ((0, 0), (1 / narrower, 0.3)), 1.7 * narrower),
        )
    ]
    contact = Terminal(name="contact", shape=Line([(-1, 0), (-1, 0.3)]), ground=True)
    charge = solved(1e-4, "electrostatic", regions=regions, terminals=[contact])["charge.contact"]
    assert charge.lower <= 0 <= charge.upper and charge.half_width < 1e-12
