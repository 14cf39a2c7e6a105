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

_CANDIDATES, _MOST_RIVALS, _ZOOMS = 12, 200, 9
_BETWEEN_POINTS = 0.1  # of a cell's own range: how far its peak may lie above the lattice's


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
    hoped = peaks + _BETWEEN_POINTS * (peaks - np.where(values > -np.inf, values, peaks[:, None]).min(axis=1))
    rivals = np.flatnonzero(hoped >= peaks.max())
    best = np.union1d(np.argsort(peaks)[-_CANDIDATES:], rivals[np.argsort(peaks[rivals])[-_MOST_RIVALS:]])
    places, stencil = lattice[values[best].argmax(axis=1)], simplex.nodes(dim, dim + 1) - 1 / (dim + 1)
    stencil, summits = np.vstack([stencil, -stencil]), places
    for zoom in range(_ZOOMS):
        around = places[:, None] + 0.4 ** (zoom + 1) * stencil
        tried = np.maximum(np.concatenate([around, summits[:, None]], axis=1) * allowed[best, None], 1e-9)
        tried /= tried.sum(axis=2, keepdims=True)
        found = measure(Sample(mesh, cells[best], Rule(tried, np.ones(tried.shape[1]))))
        summits = _summits(places, tried[:, :-1], found[:, :-1])
        places, peaks[best] = tried[np.arange(len(best)), found.argmax(axis=1)], found.max(axis=1)
    top = peaks[best].argmax()
    return float(peaks[best[top]]), Sample.at(mesh, cells[best[top], None], places[top, None]), peaks


def _summits(centres: Array, places: Array, values: Array) -> Array:
    """Toward the top of a quadric fitted in each cell, up to its side. A lattice cannot follow a thin ridge."""
    offsets = (places - centres[:, None])[..., 1:]
    count, points, dim = offsets.shape
    scale = np.abs(offsets).max() + 1e-300
    offsets = offsets / scale
    squares = (offsets[..., None] * offsets[..., None, :]).reshape(count, points, -1) / 2
    terms = np.concatenate([np.ones((count, points, 1)), offsets, squares], axis=2)
    fitted = np.linalg.pinv(terms, 1e-6) @ np.nan_to_num(values - values[:, :1], posinf=0, neginf=0)[..., None]
    slope, (bends, axes) = fitted[:, 1 : dim + 1], np.linalg.eigh(fitted[:, dim + 1 :].reshape(count, dim, dim))
    bends = np.maximum(np.abs(bends), 1e-9 * np.abs(fitted).max(axis=1) + 1e-300)
    step = scale * (axes @ (axes.swapaxes(1, 2) @ slope / bends[..., None]))[..., 0]
    step = np.column_stack([-step.sum(axis=1), step])
    room = np.where(step < -1e-7, centres / np.maximum(-step, 1e-7), 1).min(axis=1).clip(0, 1)
    return np.asarray(centres + room[:, None] * step)
