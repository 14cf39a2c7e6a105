"""How a planar solve grows with the unknowns, and with the number of conductors."""

from __future__ import annotations

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise, starmap

import numpy as np
import psutil

from benchmarks.harness import in_turn, markdown_table, peak_memory, verdict, write_page
from fem.core.pairing import Solver
from fem.core.problem import Load, Metric, Problem
from fem.core.threads import one_blas_thread
from geometry import Line, Rectangle
from geometry.meshes.mesh import Mesh
from geometry.meshes.refine import bisect
from geometry.meshing import mesh_scene
from geometry.scene import Scene

_STRIPS, _DEGREE = 32, 4
_CELLS = 1_250, 12_500, 125_000


def _bus(cells: int, strips: int = _STRIPS) -> Mesh:
    """Strips in a shield, with the largest cells halved until there are this many."""
    box = Rectangle((-1, -2), (2 * strips, 2))
    shapes = {f"strip {i}": Line([(2 * i, 0), (2 * i + 1, 0)]) for i in range(strips)}
    mesh = mesh_scene(Scene(2, {"box": box, "shield": box.outline(), **shapes}, frozenset(["box"])))
    while len(mesh.cells) < cells:
        count = min(len(mesh.cells) // 2, (cells - len(mesh.cells)) // 2 + 1)
        mesh = bisect(mesh, np.isin(np.arange(len(mesh.cells)), np.argsort(-mesh.volumes())[:count]))
    return mesh


@one_blas_thread()  # as in any 2D solve of this size
def _both_bounds(mesh: Mesh, conductors: int) -> int:
    strips = [own.sheets for name, own in mesh.footprints.items() if name.startswith("strip")]
    coefficient = dict.fromkeys(mesh.footprints["box"].zones, np.eye(2))
    solver = Solver(
        mesh, Problem(Metric.CARTESIAN, coefficient, mesh.footprints["shield"].sheets.union(*strips)), _DEGREE
    )
    solver.pairings([Load(values=dict.fromkeys(own, 1.0)) for own in strips[:conductors]]).matrix(range(conductors))
    return solver.unknowns


def _peak_memory(mesh: Mesh) -> float:
    """In a process of its own, beyond what that holds once it has solved a small problem."""
    _both_bounds(_bus(0, strips=1), 1)
    before = psutil.Process().memory_info().rss
    _both_bounds(mesh, 1)
    return float(peak_memory() - before)


def main() -> None:
    meshes = {str(cells): _bus(cells) for cells in _CELLS}
    memory = {}
    for name, mesh in meshes.items():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            memory[name] = pool.submit(_peak_memory, mesh).result()
    runs = {name: partial(_both_bounds, mesh, 1) for name, mesh in meshes.items()}
    middle = str(_CELLS[1])
    found = in_turn({**runs, "many": partial(_both_bounds, meshes[middle], _STRIPS)})

    def growth(small: str, large: str) -> str:
        tenfold = 10 * found[small][1] / found[large][1]
        time, space = tenfold * found[large][0] / found[small][0], tenfold * memory[large] / memory[small]
        return (
            f"From {found[small][1]:,} unknowns, ten times as many take **{time:.1f} times** the time "
            f"(must 15, aim 10: {verdict(time, 15, 10)}) and **{space:.1f} times** the memory "
            f"(must 11, aim 10: {verdict(space, 11, 10)})."
        )

    many = found["many"][0] / found[middle][0]
    write_page(
        "scaling",
        "Scaling in 2D",
        f"Assembly, both solves and the interval, on {_STRIPS} strips in a shield, with cells of degree {_DEGREE}.",
        markdown_table(
            ["Unknowns", "Conductors solved for", "Time (s)", "Memory (MB)"],
            [
                [
                    f"{unknowns:,}",
                    _STRIPS if name == "many" else 1,
                    seconds,
                    round(memory[name] / 1e6) if name in memory else "",
                ]
                for name, (seconds, unknowns) in found.items()
            ],
        ),
        *starmap(growth, pairwise(meshes)),
        f"{_STRIPS} conductors take **{many:.1f} times** as long as one (must 6, aim 3: {verdict(many, 6, 3)}).",
    )


if __name__ == "__main__":
    main()
