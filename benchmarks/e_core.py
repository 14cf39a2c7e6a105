"""A saturated E core, warm, against Newton's method in NGSolve."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import fem
from benchmarks.harness import THREADS, in_turn, markdown_table, profiled, verdict, write_page
from fem.model.units import MU_0
from geometry import Difference, Rectangle

# Corners in mm.
_AIR, _CORE = ((-60, -30), (60, 80)), ((-30, 0), (30, 50))
_OPENINGS = ((-22, 8), (-8, 42)), ((8, 8), (22, 42)), ((-8, 24.5), (8, 25.5))
_GO, _BACK = ((10, 12), (20, 38)), ((-20, 12), (-10, 38))
_TURNS, _CURRENT = 100, 40.0
_REFERENCE = 8, 8, 3.0
_TARGETS = 1e-4, 1e-5, 1e-6
_SETUPS = (3, 2, 8), (4, 2, 8), (4, 3, 8), (5, 3, 8), (6, 4, 8), (6, 5, 5), (7, 5, 5), (6, 6, 4), (7, 6, 4), (8, 6, 4)
_STAGES = {
    "meshing": ["meshing.mesh_scene"],
    "Newton's method": ["newton.Newton.__init__", "newton.Newton.solve"],
    "the intervals and quantities": ["pairing.Solver.__init__", "questions.answer"],
    "all": ["solving.solve"],
}


def _reluctivity(b_squared: Any) -> Any:
    """Relative to vacuum's. A formula is NGSolve's fastest material; Fieldbound gets a table of it."""
    rise = (b_squared / 2.5**2) ** 6
    return 2.5e-4 + 0.3 * rise / (1 + rise)


def _reluctivity_slope(b_squared: Any) -> Any:
    ratio = b_squared / 2.5**2
    return 0.3 * 6 / 2.5**2 * ratio**5 / (1 + ratio**6) ** 2


def _model() -> fem.Model:
    b = np.linspace(0, 6, 301)
    steel = fem.Material(bh=fem.BHTable(h=(b * _reluctivity(b**2) / MU_0).tolist(), b=b.tolist()))
    iron = Difference(tuple(Rectangle(*corners) for corners in (_CORE, *_OPENINGS)))
    coil = {"name": "coil", "shape": Rectangle(*_GO), "return": Rectangle(*_BACK), "turns": _TURNS, "current": _CURRENT}
    return fem.Model(
        physics="magnetostatic",
        unit="mm",
        regions=(
            fem.Region(name="air", shape=Rectangle(*_AIR), material="vacuum"),
            fem.Region(name="core", shape=iron, material=steel),
        ),
        coils=(fem.Coil.model_validate(coil),),
    )


def _ngsolve_mesh(levels: int, size: float) -> Any:
    import ngsolve
    from netgen import occ

    def face(corners: tuple[tuple[float, float], ...], name: str = "air") -> Any:
        (left, bottom), (right, top) = corners
        found = occ.MoveTo(left, bottom).Rectangle(right - left, top - bottom).Face()
        found.name = name
        return found

    air, iron, go, back = face(_AIR), face(_CORE), face(_GO, "go"), face(_BACK, "back")
    air.edges.name = "wall"
    for opening in _OPENINGS:
        iron -= face(opening)
    iron.faces.name, iron.faces.maxh = "iron", size
    for vertex in iron.vertices:
        vertex.hpref = int(abs(vertex.p[0]) < _CORE[1][0])  # the outer corners hold next to no energy
    whole = occ.Glue([air - iron - go - back, iron, go, back])
    mesh = ngsolve.Mesh(occ.OCCGeometry(whole, dim=2).GenerateMesh(maxh=5 * size, grading=0.7))
    mesh.RefineHP(levels, 0.25)
    return mesh


def _ngsolve_newton(mesh: Any, degree: int, guess: Any, accuracy: float) -> tuple[Any, float]:
    """The potential in T mm, and the flux linkage in Wb/m."""
    import ngsolve as ng

    space = ng.H1(mesh, order=degree, dirichlet="wall")
    (u, v), potential = space.TnT(), ng.GridFunction(space)
    if guess:
        potential.Set(guess)
    area = (_GO[1][0] - _GO[0][0]) * (_GO[1][1] - _GO[0][1])
    linkage = ng.LinearForm(_TURNS / area * v * ng.dx("go") - _TURNS / area * v * ng.dx("back")).Assemble().vec
    iron, air, g = ng.dx("iron", bonus_intorder=2), ng.dx("air|go|back"), ng.grad(potential)
    product = ng.grad(u) * ng.grad(v)
    along = 2 * _reluctivity_slope(g * g) * (g * ng.grad(u)) * (g * ng.grad(v))
    tangent = ng.BilinearForm(space, symmetric=True, condense=True)
    tangent += (_reluctivity(g * g) * product + along).Compile() * iron + product * air
    forces = ng.BilinearForm(space, nonassemble=True)
    forces += (_reluctivity(ng.grad(u) * ng.grad(u)) * product).Compile() * iron + product * air
    residual, internal, step, tried = (potential.vec.CreateVector() for _ in range(4))

    def unbalanced(length: float) -> Any:
        tried.data = potential.vec + length * step
        forces.Apply(tried, internal)
        residual.data = 1e3 * MU_0 * _CURRENT * linkage - internal
        return residual

    step[:], inverse = 0, None
    unbalanced(0)
    for _ in range(50):
        tangent.Assemble()
        if inverse is None:
            inverse = tangent.mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky")
        else:
            inverse.Update()
        tried.data = residual + tangent.harmonic_extension_trans * residual
        step.data = inverse * tried
        step.data += tangent.harmonic_extension * step
        step.data += tangent.inner_solve * residual
        gain, length = ng.InnerProduct(residual, step), 1.0
        while ng.InnerProduct(unbalanced(length), step) < -0.5 * gain and length > 1e-4:
            length *= 0.7
        potential.vec.data += length * step
        found = 1e-3 * float(ng.InnerProduct(linkage, potential.vec))
        if length == 1 and gain < accuracy * 1e6 * MU_0 * _CURRENT * found:
            return potential, found
    raise ArithmeticError("Newton's method in NGSolve did not converge")


def _ngsolve(degree: int, levels: int, size: float) -> float:
    """Like Fieldbound, it starts from the solution of degree 2."""
    import ngsolve

    ngsolve.SetNumThreads(THREADS)
    with ngsolve.TaskManager():
        mesh = _ngsolve_mesh(levels, size)
        guess = _ngsolve_newton(mesh, 2, None, 1e-3)[0]
        return _ngsolve_newton(mesh, degree, guess, 10.0 ** -(degree + 2))[1]


def _profile(model: fem.Model, tolerance: float) -> str:
    seconds = profiled(partial(fem.solve, model, tolerance), _STAGES)
    whole = seconds.pop("all")
    shares = {name: own / whole for name, own in seconds.items()}
    listed = ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
    return f"Fieldbound's time at tolerance {tolerance:.0e}: {listed}, all else {1 - sum(shares.values()):.0%}."


def main() -> None:
    model, exact = _model(), _ngsolve(*_REFERENCE)
    widths: dict[str, float] = {}

    def ours(name: str, tolerance: float) -> float:
        found = fem.solve(model, tolerance)["flux_linkage.coil"]
        widths[name] = float(found.half_width / found.value)
        return float(found.value)

    contenders: dict[str, Callable[[], float]] = {}
    for tolerance in (1e-1, 1e-2, 1e-3, 1e-4, 1e-5):
        name = f"Fieldbound, tolerance {tolerance:.0e}"
        contenders[name] = partial(ours, name, tolerance)
    for setup in _SETUPS:
        contenders["NGSolve, degree {}, {} levels, cells of {} mm".format(*setup)] = partial(_ngsolve, *setup)
    found = in_turn(contenders, repeats=2)
    errors = {name: abs(value / exact - 1) for name, (_, value) in found.items()}
    points: dict[str, list[tuple[float, float]]] = {}
    for name, (seconds, _) in found.items():
        points.setdefault(name.partition(",")[0], []).append((errors[name], seconds))
    points["Fieldbound, by its half-width"] = [(width, found[name][0]) for name, width in widths.items()]

    def compared(target: float) -> str:
        ours, peer, stated = (
            min((seconds for error, seconds in own if error <= target), default=np.inf) for own in points.values()
        )
        return (
            f"To a true error of {target:.0e}, Fieldbound takes **{ours / peer:.2f} times** the time of NGSolve's "
            f"fastest set-up (must 1.5, aim 0.7: {verdict(ours / peer, 1.5, 0.7)}); to an interval that narrow, "
            f"{stated / peer:.2f} times."
        )

    write_page(
        "e_core",
        "Saturated E core",
        "The flux linkage of a gapped E core at about 2 T; warm, meshing included. Fieldbound also solves the dual "
        "problem, the energies and the incremental inductance. NGSolve solves one side on a mesh graded by hand, and "
        f"gives no interval. The reference, {exact:.7g} Wb/m, is NGSolve's with degree {_REFERENCE[0]} and "
        f"{_REFERENCE[1]} levels.",
        markdown_table(
            ["Contender", "Time (s)", "True error", "Half-width"],
            [[name, seconds, errors[name], widths.get(name, "")] for name, (seconds, _) in found.items()],
        ),
        *map(compared, _TARGETS),
        _profile(model, 1e-2),
        points=points,
    )


if __name__ == "__main__":
    main()
