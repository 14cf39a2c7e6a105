"""Convection, radiation, contacts, tables and Joule heating against closed forms and published benchmarks."""

import itertools
from math import exp, inf, log, pi

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import ellipk

import fem
from fem import (
    Boundary,
    Contact,
    Convection,
    Material,
    Model,
    Probe,
    Radiation,
    Region,
    Source,
    TemperatureTable,
    Terminal,
)
from fem.examples import example_files
from fem.model.units import STEFAN_BOLTZMANN
from geometry import Circle, Layer, Line, Plane, Rectangle

BAR = Rectangle((0, 0), (1, 0.1))
LEFT, RIGHT = Line([(0, 0), (0, 0.1)]), Line([(1, 0), (1, 0.1)])


def solved(tolerance=None, physics="thermal", at=(), **keys):
    probes = [Probe(name=f"p{i}", at=point) for i, point in enumerate(at)]
    result = fem.solve(Model(physics=physics, probes=probes, **keys), tolerance)
    assert result.converged
    return result


def body(shape, conductivity, name="body", **keys):
    return Region(name=name, shape=shape, material=Material(thermal_conductivity=conductivity), **keys)


def held(name, shape, temperature):
    return Boundary(name=name, shape=shape, temperature=temperature)


def strip_resistance(weight, half_width=0.5, thickness=125, conductivity=46):
    """Lee and Chien's Eq. 44, with the tail of the Fourier integral in closed form."""

    def integrand(alpha):
        return (np.tanh(alpha * thickness) - np.tanh(alpha * half_width)) / alpha * weight(alpha * half_width)

    cuts = [0, 1 / thickness, 10 / thickness, 1, 10, 40 / half_width]
    near = sum(quad(integrand, a, b, epsabs=1e-13, limit=200)[0] for a, b in itertools.pairwise(cuts))
    rest = sum(quad(lambda u: np.tanh(u) / u * weight(u), pi * i, pi * (i + 1), epsabs=1e-15)[0] for i in range(3000))
    return (near + rest) / (pi * conductivity)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-6])
def test_fet_resistance_by_peak_and_by_mean(tolerance):
    result = fem.solve(fem.load(example_files()["fet"]), tolerance)
    peak, mean = (strip_resistance(lambda u, power=power: np.sinc(u / pi) ** power) for power in (1, 2))
    assert peak == pytest.approx(0.04679865635, rel=1e-7)
    assert result["thermal_resistance_peak.gate"].contains(0.04679865635)
    assert (
        abs(result["thermal_resistance_mean.gate"].value - mean)
        < result["thermal_resistance_mean.gate"].half_width + 1e-9
    )
    assert result["thermal_resistance_mean.gate"].certainty == "bound"
    assert result["peak_temperature"].contains(298.15 + 46.79865635)
    assert result["peak_temperature"].at == pytest.approx((0, 125e-6), abs=1e-7)
    assert result["heat_balance"].contains(0)


def test_isothermal_gate_driven_by_its_heat():
    """Lee and Chien's Eq. 43."""
    gate = Terminal(name="gate", shape=Line([(-0.5, 125), (0.5, 125)]), heat=1)
    result = solved(
        1e-6,
        unit="um",
        regions=[body(Layer(0, 125), 46)],
        terminals=[gate, Terminal(name="sink", shape=Plane(0), ground=True)],
    )
    modulus = np.tanh(pi / 4 / 125)
    exact = ellipk(1 - modulus**2) / (2 * 46 * ellipk(modulus**2))
    for name in (
        "thermal_resistance_peak.gate",
        "thermal_resistance_mean.gate",
        "temperature.gate",
        "peak_temperature",
    ):
        assert result[name].contains(exact)
    assert result["thermal_conductance"].contains(1 / exact)


def test_nafems_t4():
    cooled = Boundary(name="cooled", shape=Line([(0.6, 0), (0.6, 1), (0, 1)]), convection=Convection(h=750, ambient=0))
    hot = held("hot", Line([(0, 0), (0.6, 0)]), 100)
    result = solved(
        temperature_unit="degC",
        at=[(0.6, 0.2)],
        regions=[body(Rectangle((0, 0), (0.6, 1)), 52)],
        boundaries=[hot, cooled],
    )
    assert result["temperature.p0"].contains(273.15 + 18.253757)  # the series solution; NAFEMS gives 18.3
    assert result["peak_temperature"].value == 373.15
    assert result["heat.hot"].certainty == "bound"
    assert result["heat_balance"].contains(0)


@pytest.mark.parametrize("space", ["planar", "axisymmetric"])
def test_heated_cylinder_or_sphere_in_a_flow(space):
    ball, order = Circle((0, 0), 2), 2 if space == "planar" else 3
    skin = Boundary(name="skin", shape=ball, convection=Convection(h=5, ambient=300))
    result = solved(1e-6, space=space, regions=[body(ball, 3, heat_density=60)], boundaries=[skin])
    assert result["peak_temperature"].contains(300 + 60 * 2 / (order * 5) + 60 * 4 / (2 * order * 3))
    assert result["heat.skin"].contains(-60 * (4 * pi if order == 2 else 32 * pi / 3))


def test_endless_fin_with_an_ambient_as_reference():
    """Each mode cos(b y) exp(-b x) with b tan(b t) = h / k carries its part of the heat."""
    fin, root = Rectangle((0, 0), (inf, 0.01)), Terminal(name="root", shape=Line([(0, 0), (0, 0.01)]), temperature=350)
    face = Boundary(name="face", shape=Line([(0, 0.01), (inf, 0.01)]), convection=Convection(h=2, ambient=300))
    result = solved(1e-6, regions=[body(fin, 400)], terminals=[root], boundaries=[face])
    roots = np.array(
        [brentq(lambda b: b * np.tan(b) - 5e-5, n * pi, n * pi + 1, xtol=1e-16, rtol=1e-15) for n in range(50)]
    )
    exact = 400 * (4 * np.sin(roots) ** 2 / (2 * roots + np.sin(2 * roots))).sum()
    assert result["thermal_conductance"].contains(exact)
    assert result["heat.face"].contains(-50 * exact)


@pytest.mark.parametrize("h", [0, 20])
def test_radiating_bar(h):
    """NAFEMS T2 at h = 0, which gives 927 K. The film's ambient differs from the sky's."""
    sky = Boundary(name="sky", shape=RIGHT, radiation=Radiation(emissivity=0.98, ambient=300))
    air = Boundary(name="air", shape=RIGHT, convection=Convection(h=h, ambient=400))
    result = solved(at=[(1, 0.05)], regions=[body(BAR, 556)], boundaries=[held("hot", LEFT, 1000), sky, air])
    tip = brentq(
        lambda t: 556 * (1000 - t) - 0.98 * STEFAN_BOLTZMANN * (t**4 - 300**4) - h * (t - 400), 300, 1000, xtol=1e-13
    )
    assert h or round(tip) == 927
    assert result["temperature.p0"].contains(tip)
    assert result["heat.sky"].contains(-0.1 * 0.98 * STEFAN_BOLTZMANN * (tip**4 - 300**4))
    assert result["heat.hot"].contains(55.6 * (1000 - tip))
    assert result["heat_balance"].contains(0)
    assert result["heat.hot"].certainty == "estimate"


def test_a_body_that_only_radiates_to_empty_space():
    ball = Circle((0, 0), 1)
    space = Boundary(name="space", shape=ball, radiation=Radiation(emissivity=0.5, ambient="0 K"))
    result = solved(
        space="axisymmetric", temperature_unit="degC", regions=[body(ball, 10, heat_density=3e3)], boundaries=[space]
    )
    assert result["peak_temperature"].contains((1e3 / (0.5 * STEFAN_BOLTZMANN)) ** 0.25 + 50)


@pytest.mark.parametrize(("k", "density"), [(10, 2e3), (10, 2e4), (400, 2e3)])
def test_a_radiating_rod_that_is_nearly_at_one_temperature(k, density):
    """Its range is thousandths of a kelvin, so the iteration needs nearly all the digits of each solve."""
    rod, sky = Circle((0, 0), 0.01), Radiation(emissivity=0.5, ambient=300)
    regions, boundaries = [body(rod, k, heat_density=density)], [Boundary(name="sky", shape=rod, radiation=sky)]
    surface = (density * 0.005 / (0.5 * STEFAN_BOLTZMANN) + 300**4) ** 0.25
    peak = solved(tolerance=1e-6, regions=regions, boundaries=boundaries)["peak_temperature"]
    assert peak.contains(surface + density * 0.01**2 / (4 * k))


def test_no_steady_state_is_said_so():
    sky = Boundary(name="sky", shape=RIGHT, radiation=Radiation(emissivity=1, ambient=300))
    result = fem.solve(Model(physics="thermal", regions=[body(BAR, 1, heat_density=-1e4)], boundaries=[sky]))
    assert not result.converged
    assert any("nonlinear iteration did not converge" in own or "absolute zero" in own for own in result.warnings)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("table", [((300, 400, 500, 900), (46, 32, 24, 12)), ((300, 900), (30, 300))])
def test_conductivity_table_follows_kirchhoffs_transform(table, tolerance):
    """The integral of k dT obeys the linear problem, whose peak is Eq. 44 of Lee and Chien."""
    table = TemperatureTable(*table)
    gate = Source(name="gate", shape=Line([(-0.5, 125), (0.5, 125)]), heat=4000)
    result = solved(
        tolerance,
        unit="um",
        regions=[body(Layer(0, 125), table)],
        sources=[gate],
        boundaries=[held("sink", Plane(0), 300)],
    )
    exact = brentq(
        lambda t: quad(table, 300, t, points=[400, 500])[0] - 4000 * 46 * 0.04679865635242, 301, 900, xtol=1e-12
    )
    assert result["peak_temperature"].contains(exact)
    assert result["peak_temperature"].half_width < tolerance * (exact - 300) * 1.01
    assert result["thermal_resistance_peak.gate"].contains((exact - 300) / 4000)
    assert not result.warnings


def test_leaving_a_table_is_reported():
    result = solved(
        regions=[body(BAR, TemperatureTable((300, 400), (1, 2)))],
        boundaries=[held("a", LEFT, 300), held("b", RIGHT, 500)],
    )
    assert result["heat.b"].contains(0.1 * (150 + 200))
    assert any("leaves its table" in warning for warning in result.warnings)


@pytest.mark.parametrize("space", ["planar", "axisymmetric"])
def test_contact_resistance_adds_in_series(space):
    parts = [body(Rectangle((0, 0), (1, 1)), 2, "a"), body(Rectangle((0, 1), (1, 3)), 4, "b")]
    ends = [Terminal(name="hot", shape=Plane(3), temperature=1), Terminal(name="cold", shape=Plane(0), ground=True)]
    result = solved(
        space=space,
        at=[(0.5, 0.999), (0.5, 1)],
        regions=parts,
        terminals=ends,
        contacts=[Contact(name="paste", between=("a", "b"), resistance=3)],
    )
    assert result["thermal_conductance"].contains((1 if space == "planar" else pi) / 4)
    assert result["thermal_conductance"].certainty == "bound"
    assert result["temperature.p0"].contains(0.999 / 8)
    assert result["temperature.p1"].contains(7 / 8)


@pytest.mark.parametrize("thickness", [1e-6, 3e-6, 1e-5])
def test_a_peak_on_a_contact_is_read_from_its_own_side(thickness):
    """The heated film is warmest on its upper face, and the block beyond the contact is warmer still."""
    film = body(Rectangle((0, 0), (1, thickness)), thickness, "film", heat_density=1 / thickness)
    result = solved(
        tolerance=1e-3,
        regions=[film, body(Rectangle((0, thickness), (1, 1 + thickness)), 1, "block")],
        contacts=[Contact(name="gap", between=("film", "block"), resistance=2)],
        boundaries=[
            held("cold", Plane(0), 0),
            held("hot", Plane(1 + thickness), 10),
            Boundary(name="sky", shape=Line([(0, 0.5), (0, 0.6)]), radiation=Radiation(emissivity=1e-9, ambient=5)),
        ],
    )
    assert result["thermal_resistance_peak.film"].contains(0.5 + 9.5 / 4)


def test_contact_resistance_around_a_wire():
    parts = [body(Circle((0, 0), 3), 1, "jacket"), body(Circle((0, 0), 1), 5, "wire", heat_density=2)]
    contact = Contact(name="gap", between=("wire", "jacket"), resistance=0.7)
    result = solved(1e-6, regions=parts, contacts=[contact], boundaries=[held("rim", Circle((0, 0), 3).outline(), 0)])
    assert result["peak_temperature"].contains(log(3) + 0.7 + 0.1)


def test_peak_beside_a_jump_is_the_higher_value():
    top = held("top", Line([(0, 0.1), (1, 0.1)]), 9)
    result = solved(
        regions=[body(BAR, 1, heat_density=1e-3)], boundaries=[held("left", LEFT, 0), held("bottom", Plane(0), 0), top]
    )
    assert result["peak_temperature"].contains(9)


def joule_bar(conductivity, tolerance, **drive):
    metal = Region(name="bar", shape=BAR, material=Material(conductivity=conductivity, thermal_conductivity=2))
    ends = [
        Terminal(name="in", shape=LEFT, temperature=300, **drive),
        Terminal(name="out", shape=RIGHT, temperature=300, ground=True),
    ]
    return solved(tolerance, "electrothermal", at=[(0.5, 0.05)], regions=[metal], terminals=ends)


def test_joule_heating_of_a_bar():
    result = joule_bar(400, 1e-4, potential=2)
    assert result["peak_temperature"].contains(300 + 400 * 4 / (8 * 2))
    assert result["conductance"].contains(40)
    assert result["power"].contains(160)
    assert result["heat.in"].contains(-80)
    assert result["potential.p0"].contains(1)
    assert result["heat_balance"].contains(0)
    assert {"potential", "voltage", "current_density"} <= set(result.to_pyvista().point_data)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5])
def test_joule_heating_obeys_kohlrauschs_relation_in_any_shape(tolerance):
    """With both ends at one temperature, V^2 / 8 is the integral of k / sigma up to the peak (Kohlrausch 1900)."""
    table = TemperatureTable((300, 800), (400, 100))
    metal = Region(
        name="bend",
        shape=Rectangle((0, 0), (2, 2)) - Rectangle((1, 1), (2, 2)),
        material=Material(conductivity=table, thermal_conductivity=2),
    )
    ends = [
        Terminal(name="in", shape=Line([(0, 2), (1, 2)]), temperature=300, potential=3),
        Terminal(name="out", shape=Line([(2, 0), (2, 0.5)]), temperature=300, ground=True),
    ]
    result = solved(tolerance, "electrothermal", regions=[metal], terminals=ends)
    assert result["peak_temperature"].contains(300 + 400 / 0.6 * (1 - exp(-0.6 * 9 / 16)))
    assert result["heat_balance"].contains(0)


def test_joule_heat_leaves_through_an_insulator():
    """A radial current in a ring heats it by 1 / r^2; the insulating jacket around it carries all of that away."""
    ring = Region(name="ring", shape=Circle((0, 0), 2), material=Material(conductivity=5, thermal_conductivity=3))
    jacket = Region(name="jacket", shape=Circle((0, 0), 4), material=Material(conductivity=0, thermal_conductivity=1))
    ends = [
        Terminal(name="core", shape=Circle((0, 0), 1), current=2 * pi),
        Terminal(name="foil", shape=Circle((0, 0), 2).outline(), ground=True),
    ]
    result = solved(
        1e-5,
        "electrothermal",
        regions=[jacket, ring],
        terminals=ends,
        boundaries=[held("rim", Circle((0, 0), 4).outline(), 0)],
    )
    assert result["power"].contains(2 * pi * log(2) / 5)
    assert result["temperature.core"].contains(log(2) ** 2 / 5 + log(2) ** 2 / 30)
