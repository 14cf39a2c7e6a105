"""The shielded microstrip, warm, against NGSolve and a plain script; and the whole command against its imports."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial

import fem
from benchmarks import peers
from benchmarks.harness import in_turn, markdown_table, profiled, verdict, write_page
from fem.examples import example_files
from fem.model.units import EPSILON_0

_OURS, _PEER = "Fieldbound, tolerance 1e-06", "NGSolve, degree 7, 8 levels"
_LIBRARIES = {
    "inside gmsh": ["gmsh"],
    "inside CHOLMOD": ["linear.Cholesky.factorised", "linear.Cholesky._solve"],
    "dense algebra on the cells": ["dual._inverse_factors", "condensation.condensed", "sampling.weighted_products"],
}


def _whole_command() -> str:
    with tempfile.TemporaryDirectory() as folder:
        lines = {
            "ours": [sys.executable, "-m", "fem", "solve", str(example_files()["microstrip"]), "--out", folder],
            "imports": [sys.executable, "-c", "import skfem, gmsh"],
        }
        found = in_turn(
            {name: partial(subprocess.run, line, check=True, capture_output=True) for name, line in lines.items()}, 15
        )
    ours, imports = found["ours"][0], found["imports"][0]
    return (
        f"The whole `fieldbound solve` at the default tolerance takes {ours:.3g} s, and a Python that only imports "
        f"scikit-fem and gmsh {imports:.3g} s: **{ours / imports:.2f} times** "
        f"(must 1.6, aim 1.2: {verdict(ours / imports, 1.6, 1.2)})."
    )


def _profile(model: fem.Model) -> str:
    runs = [fem.solve(model, 1e-6).run for _ in range(10)]
    best = min(runs, key=lambda run: run["seconds"]["total"])
    stages = {"mesh": "gmsh and labelling", "refine": "grading", "solve": "both solves and the intervals"}
    listed = ", ".join(f"{name} {1e3 * best['seconds'][key]:.0f} ms" for key, name in stages.items())
    inside = profiled(partial(fem.solve, model, 1e-6), _LIBRARIES, 10)
    return (
        f"Fieldbound's time at 1e-6, on {best['mesh']['cells']} cells in {len(best['history'])} round: {listed}. "
        "Of that, " + ", ".join(f"{1e3 * own:.1f} ms are {name}" for name, own in inside.items()) + "."
    )


def main() -> None:
    model = fem.load(example_files()["microstrip"])
    widths: dict[str, float] = {}

    def ours(name: str, tolerance: float) -> float:
        found = fem.solve(model, tolerance)["capacitance"]
        widths[name] = (found.half_width / found.value).item()
        return float(found.value.item() / EPSILON_0)

    contenders: dict[str, Callable[[], float]] = {}
    for tolerance in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7):
        name = f"Fieldbound, tolerance {tolerance:.0e}"
        contenders[name] = partial(ours, name, tolerance)
    for degree, levels in ((4, 3), (5, 5), (6, 6), (7, 8), (9, 10)):
        contenders[f"NGSolve, degree {degree}, {levels} levels"] = partial(peers.ngsolve_microstrip, degree, levels)
    for smallest, slope in ((1e-2, 1.0), (1e-3, 1.0), (1e-4, 0.8), (1e-5, 0.6)):
        contenders[f"gmsh + scikit-fem, smallest cell {smallest:.0e}"] = partial(
            peers.script_microstrip, smallest, slope
        )
    found = in_turn(contenders, rounds=12, repeats=5)
    errors = {name: abs(value / peers.EXACT - 1) for name, (_, value) in found.items()}
    points: dict[str, list[tuple[float, float]]] = {"Fieldbound, by its proven half-width": []}
    for name, (seconds, _) in found.items():
        points.setdefault(name.partition(",")[0], []).append((max(errors[name], 3e-10), seconds))
        points["Fieldbound, by its proven half-width"] += [(widths[name], seconds)] if name in widths else []
    ratio = found[_OURS][0] / found[_PEER][0]
    equal = min(found[name][0] for name in widths if errors[name] <= 1e-6) / found[_PEER][0]
    write_page(
        "microstrip",
        "Shielded microstrip",
        "Warm, meshing included. Fieldbound solves both bounds in infinite space; the others solve one side in a box, "
        "on a mesh graded by hand, and give no interval. The reference has ten digits.",
        markdown_table(
            ["Contender", "Time (s)", "True error", "Proven half-width"],
            [[name, seconds, errors[name], widths.get(name, "")] for name, (seconds, _) in found.items()],
        ),
        f"To a proven 1e-6, Fieldbound takes **{ratio:.2f} times** the time of NGSolve with degree 7 and 8 levels "
        f"(must 1.5, aim 0.5: {verdict(ratio, 1.5, 0.5)}); to a true error of 1e-6, {equal:.2f} times.",
        _profile(model),
        _whole_command(),
        points=points,
    )


if __name__ == "__main__":
    main()
