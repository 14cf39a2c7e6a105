"""Saturated fields against Ampere's law, and forces against the co-energy."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import brentq

import fem
from fem.model.units import MU_0
from fem.physics.magnetic.curve import Curve
from fem.physics.magnetic.laws import Isotropic, Stack
from geometry import Circle, Line, Rectangle

STEEL = fem.BHTable(h=[0, 100, 200, 550, 2450, 10750, 57000], b=[0, 0.5, 0.9, 1.2, 1.5, 1.8, 2.1])
SHORT = fem.BHTable(h=[0, 475, 750, 1000, 1512], b=[0, 1.333, 1.447, 1.5, 1.56])


def ring(table, *currents, tolerance=1e-3):
    """Steel from r = 1 to 3 cm, and sheets of current on its inner face."""
    result = fem.solve(
        fem.Model(
            physics="magnetostatic",
            unit="cm",
            regions=[
                fem.Region(name="air", shape=Circle((0, 0), 3), material="vacuum"),
                fem.Region(name="ring", shape=Circle((0, 0), 3) - Circle((0, 0), 1), material=fem.Material(bh=table)),
            ],
            coils=[
                fem.Coil(name=f"c{i}", shape=Circle((0, 0), 1).outline(), current=own) for i, own in enumerate(currents)
            ],
            cuts=[fem.Cut(name="outer", points=[(2, 0), (3, 0)])],
            probes=[fem.Probe(name="p", at=(0, 1.7))],
        ),
        tolerance,
    )
    assert result.converged
    return result


def over_radius(function, inner=0.01, outer=0.03):
    radii = inner + (outer - inner) * (np.arange(200_000) + 0.5) / 200_000
    return function(radii).mean() * (outer - inner)


@pytest.mark.parametrize(("table", "current"), [(STEEL, 3), (STEEL, 60), (STEEL, 3e3), (STEEL, 1e5), (SHORT, 150)])
def test_a_ring_from_the_foot_of_the_curve_to_deep_saturation(table, current):
    curve, result = Curve.through(table), ring(table, current)

    def b(r):
        return curve.flux_density(current / (2 * math.pi * r))

    flux, energy = over_radius(b), over_radius(lambda r: 2 * math.pi * r * curve.energy(b(r)))
    assert result["flux_linkage.c0"].contains(flux)
    assert result["inductance"].contains(flux / current)
    assert result["incremental_inductance"].contains(over_radius(lambda r: 1 / (2 * math.pi * r * curve.at(b(r))[1])))
    assert result["flux.outer"].contains(over_radius(b, 0.02))
    assert result["energy"].contains(energy)
    assert result["coenergy"].contains(flux * current - energy)
    assert result["field.p"].contains([-current / (2 * math.pi * 0.017), 0])
    assert result["flux_density.p"].contains([-b(np.array(0.017)), 0])
    assert result["peak_flux_density.ring"].contains(b(np.array(0.01)))


@pytest.mark.parametrize("current", [150, 300, 1e3, 3e3, 3e4])
@pytest.mark.parametrize("thickness", [1e-6, 1e-5])
def test_a_foil_that_holds_little_of_the_energy_is_solved_too(thickness, current):
    """Between two sheets 1 m wide, H is their current. The whole energy hardly tells where the foil is on its curve."""
    model = fem.Model(
        physics="magnetostatic",
        regions=[
            fem.Region(name="air", shape=Rectangle((0, -2), (1, 2)), material="vacuum"),
            fem.Region(name="foil", shape=Rectangle((0, 0), (1, thickness)), material=fem.Material(bh=STEEL)),
        ],
        coils=[{"name": "c", "shape": Line([(0, 1), (1, 1)]), "return": Line([(0, -1), (1, -1)]), "current": current}],
        boundaries=[fem.Boundary(name="open", shape=Line([(0, -2), (0, 2), (1, 2), (1, -2)]), current_density=0)],
    )
    result, curve, in_air = fem.solve(model, 1e-1), Curve.through(STEEL), MU_0 * (2 - thickness)
    b = curve.flux_density(np.array(current))
    assert result["inductance"].contains(in_air + thickness * b / current)
    assert result["incremental_inductance"].contains(in_air + thickness / curve.at(b)[1])


def test_a_table_that_ends_too_early_is_reported():
    assert any("past the end of its B-H table (1.56 T)" in warning for warning in ring(SHORT, 3e3).warnings)
    assert not any("past the end" in warning for warning in ring(SHORT, 30).warnings)


def test_without_current_the_first_slope_holds():
    result = ring(STEEL, 0)
    initial = Curve.through(STEEL).slopes[0] * math.log(3) / (2 * math.pi)
    assert result["inductance"].contains(initial)
    assert result["incremental_inductance"].contains(initial)
    assert result["energy"].contains(0)


def test_the_apparent_matrix_of_two_coils_gives_their_linkages():
    result = ring(STEEL, 100, -40)
    flux = over_radius(lambda r: Curve.through(STEEL).flux_density(60 / (2 * math.pi * r)))
    assert result["inductance"].contains(np.full((2, 2), flux / 60))
    assert result["flux_linkage.c1"].contains(flux)


def test_a_saturated_rod_in_an_endless_solenoid():
    rim = Line([(0, 0), (3, 0), (3, 1), (0, 1)])
    model = fem.Model(
        physics="magnetostatic",
        space="axisymmetric",
        regions=[
            fem.Region(name="air", shape=Rectangle((0, 0), (3, 1)), material="vacuum"),
            fem.Region(
                name="rod", shape=Rectangle((0, 0), (1, 1)), material={"bh": STEEL, "lamination": {"fill": 0.9}}
            ),
        ],
        boundaries=[fem.Boundary(name="rim", shape=rim, current_density=0)],
        coils=[fem.Coil(name="coil", shape=Line([(2, 0), (2, 1)]), current=2450)],
    )
    assert fem.solve(model)["flux_linkage.coil"].contains(math.pi * (0.9 * 1.5 + 3.1 * MU_0 * 2450))


def test_a_flux_forced_through_a_periodic_strip():
    faces = [fem.Boundary(name=f"y{y}", shape=Line([(0, y), (2, y)]), potential=1.5 * y) for y in (0, 1)]
    model = fem.Model(
        physics="magnetostatic",
        regions=[fem.Region(name="strip", shape=Rectangle((0, 0), (2, 1)), material=fem.Material(bh=STEEL))],
        boundaries=faces,
        periodic=[fem.Periodic(shift=(2, 0))],
        probes=[fem.Probe(name="p", at=(0.7, 0.4))],
    )
    result = fem.solve(model)
    assert result["field.p"].value == pytest.approx([2450, 0], abs=1e-6)
    assert result["energy"].value + result["coenergy"].value == pytest.approx(2 * 1.5 * 2450)


def test_half_a_period_with_a_change_of_sign_is_half_of_the_whole():
    def coenergy(poles, sign):
        bars = [Rectangle((i + 0.2, 0.4), (i + 0.5, 0.6)) for i in range(poles)]
        model = fem.Model(
            physics="magnetostatic",
            regions=[fem.Region(name="yoke", shape=Rectangle((0, 0), (poles, 1)), material=fem.Material(bh=STEEL))],
            coils=[fem.Coil(name=f"c{i}", shape=bar, current=2e3 * (-1) ** i) for i, bar in enumerate(bars)],
            periodic=[fem.Periodic(shift=(poles, 0), sign=sign)],
        )
        return fem.solve(model, 1e-2)["coenergy"]

    half, whole = coenergy(1, -1), coenergy(2, 1)
    assert abs(2 * half.value - whole.value) <= 2 * half.half_width + whole.half_width


ACTUATOR = """
    physics = "magnetostatic"
    space = "axisymmetric"
    unit = "mm"
    parameters = { gap = 2 }
    [[region]]
    name = "air"
    shape = { rectangle = [[0, -10], [25, 35]] }
    material = "vacuum"
    [[region]]
    name = "yoke"
    shape = { difference = [{ rectangle = [[0, 0], [15, 15]] }, { rectangle = [[5, 4], [12, 15]] }] }
    material = "electrical_steel"
    [[region]]
    name = "armature"
    shape = { rectangle = [[0, "15 + gap"], [15, "18 + gap"]] }
    material = "electrical_steel"
    force = true
    [[coil]]
    name = "coil"
    shape = { rectangle = [[6, 5], [11, 14]] }
    turns = 500
    current = 12
    [[cut]]
    name = "post"
    points = [[0, 6], [5, 6]]
"""


def test_the_force_of_a_saturated_actuator_is_the_slope_of_its_coenergy(solve):
    middle = solve(ACTUATOR, 1e-3)
    assert middle["mean_flux_density.post"].value > 1.9
    nearer, farther = (solve(ACTUATOR, 1e-3, gap=gap)["coenergy"].value for gap in (1.9, 2.1))
    assert middle["force.armature"].value[1] == pytest.approx((farther - nearer) / 0.2e-3, rel=5e-3)


@pytest.mark.parametrize(
    "table", [STEEL, SHORT, fem.BHTable([0, 1], [0, 1]), fem.BHTable([0, 16, 143, 210], [0, 0.01, 0.05, 0.2])]
)
def test_the_curve_passes_through_its_rows_rises_and_ends_with_the_slope_of_air(table):
    curve = Curve.through(table)
    assert curve.at(np.array(table.b, float))[0] == pytest.approx(table.h, rel=1e-9, abs=1e-9)
    b = np.concatenate([np.linspace(*ends, 3001)[:-1] for ends in pairwise([*curve.b, curve.b[-1] + 1])])
    h, slope = curve.at(b)
    assert (np.diff(h) > 0).all()
    assert (slope > 0).all()
    assert np.allclose(curve.flux_density(h), b, rtol=1e-9, atol=0)
    assert curve.energy(b[-1:])[0] == pytest.approx(np.trapezoid(h, b), rel=1e-5)
    assert curve.flux_density(np.array(table.h[-1] + 1e6)) == pytest.approx(table.b[-1] + 1e6 * MU_0, rel=1e-12)


def test_a_straight_table_stays_straight():
    curve = Curve.through(fem.BHTable(h=[0, 100, 1000], b=[0, 0.1, 1]))
    h = np.linspace(1, 990, 50)
    assert curve.flux_density(h) == pytest.approx(h / 1000, rel=1e-4)


@pytest.mark.parametrize("gradient", [(0.3, 0.1), (1.3, -0.9), (-2.5, 0.4)])
@pytest.mark.parametrize("normal", [None, 0, 1])
def test_field_and_tangent_are_the_derivatives_of_the_energy(gradient, normal):
    iron = Isotropic(Curve.through(STEEL))
    law = iron if normal is None else Stack(iron, 0.9, normal)
    ahead, behind = (np.array(gradient) + sign * 1e-6 * np.eye(2) for sign in (1, -1))
    field, tangent = law.linearised(np.array(gradient))
    assert field == pytest.approx((law.energy(ahead) - law.energy(behind)) / 2e-6, rel=1e-5)
    assert tangent == pytest.approx((law.field(ahead) - law.field(behind)) / 2e-6, rel=1e-4)


def test_sheets_seen_edge_on_act_in_series_across_and_in_parallel_along():
    curve = Curve.through(STEEL)
    stack = Stack(Isotropic(curve), 0.9, 0)
    along = brentq(lambda h: 0.9 * curve.flux_density(np.array(h)) + 0.1 * MU_0 * h - 1.7, 0, 1e6)
    assert stack.field(np.array([1.7, 0])) == pytest.approx([along, 0])
    assert stack.field(np.array([0, 1.5])) == pytest.approx([0, 0.9 * 2450 + 0.1 * 1.5 / MU_0])
