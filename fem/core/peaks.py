"""The largest value of u, or of the length of its gradient, over some cells or facets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fem.core.potential import Potential
from fem.core.problem import Load, PointLoad
from fem.core.reading import Reading
from fem.core.sampling import Rule, Sample
from geometry.arrays import Array
from geometry.meshes import simplex

_CANDIDATES, _ZOOMS = 12, 9


@dataclass(frozen=True, eq=False)
class Peak:
    value: float
    at: Array
    cell: int
    load: Load
    """Reads the value at that place."""
    cells: Array
    cell_peaks: Array

    def reading(self, at_place: Reading, local_errors: Array) -> Reading:
        """The true peak may lie in any cell that comes within its own error of this one."""
        rivals = np.zeros(len(local_errors))
        np.maximum.at(rivals, self.cells, self.cell_peaks + local_errors[self.cells] - self.value)
        found = at_place.widened(as_largest(rivals))
        # On a ridge or plateau the place moves to whichever rival is left coarse, so all of them take the blame.
        blame = local_errors * (rivals > 0)
        return replace(found, shares=np.maximum(found.shares, found.radius * blame / (blame.sum() + 1e-300)))


def as_largest(errors: Array) -> Array:
    """Errors of which only the largest counts, scaled to shares that add up to it."""
    return np.asarray(errors * (errors.max() / (errors.sum() + 1e-300)))


def highest_value(potential: Potential, cells: Array, facets: Array | None = None) -> Peak:
    """With `facets`, only on that local facet of each cell."""
    value, sample, peaks = _search(potential, cells, facets, lambda sample: potential.value(sample)[..., 0])
    return Peak(value, sample.x[0, 0], sample.cells[0], _reader(sample), cells, peaks)


def steepest_gradient(potential: Potential, cells: Array) -> Peak:
    value, sample, peaks = _search(
        potential, cells, None, lambda sample: np.linalg.norm(potential.gradient(sample)[..., 0], axis=-1)
    )
    direction = potential.gradient(sample)[0, 0, :, 0] / (value or 1)
    return Peak(value, sample.x[0, 0], sample.cells[0], _reader(sample, direction), cells, peaks)


def _reader(sample: Sample, direction: Array | None = None) -> Load:
    inside = int(sample.cells[0]), sample.rule.points[0, 0]
    return Load(points=[PointLoad(sample.x[0, 0], direction=direction, inside=inside)])


def _search(
    potential: Potential, cells: Array, facets: Array | None, measure: Callable[[Sample], Array]
) -> tuple[float, Sample, Array]:
    """A lattice in every cell, then ever finer ones around the best points of the best cells."""
    mesh, dim = potential.mesh, potential.mesh.dim
    # A hair inside, since a curved cell may be degenerate at a vertex.
    lattice = simplex.nodes(dim, potential.degree + 2) * (1 - 1e-8) + 1e-8 / (dim + 1)
    blocks = np.array_split(cells, len(cells) // 5000 + 1)
    values = np.vstack([measure(Sample(mesh, block, Rule(lattice, np.ones(len(lattice))))) for block in blocks])
    allowed = np.ones((len(cells), dim + 1))
    if facets is not None:
        allowed[np.arange(len(cells)), facets] = 0
        values[lattice[:, facets].T > 1e-8] = -np.inf
    peaks = values.max(axis=1)
    best = np.argsort(peaks)[-_CANDIDATES:]
    places, stencil = lattice[values[best].argmax(axis=1)], simplex.nodes(dim, dim + 1) - 1 / (dim + 1)
    for zoom in range(_ZOOMS):
        tried = np.maximum(
            (places[:, None] + 0.4 ** (zoom + 1) * np.vstack([stencil, -stencil])) * allowed[best, None], 1e-9
        )
        tried /= tried.sum(axis=2, keepdims=True)
        found = measure(Sample(mesh, cells[best], Rule(tried, np.ones(tried.shape[1]))))
        places, peaks[best] = tried[np.arange(len(best)), found.argmax(axis=1)], found.max(axis=1)
    top = peaks[best].argmax()
    return float(peaks[best[top]]), Sample.at(mesh, cells[best[top], None], places[top, None]), peaks
