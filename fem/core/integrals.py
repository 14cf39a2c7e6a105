"""Integrals of given data, and a mesh fine enough to see them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from fem.core.problem import Metric, Piecewise, evaluate, is_constant
from fem.core.reading import Reading
from fem.core.sampling import Sample, cell_samples, facet_samples
from geometry.meshes import refine, simplex
from geometry.meshes.mesh import Mesh

_DENSE = {1: 120, 2: 32, 3: 10}
_MOST_CELLS = 30_000


def _samples(mesh: Mesh, data: Piecewise, on_facets: bool, count: int) -> Iterator[Sample]:
    return (
        facet_samples(mesh, mesh.facets_on(data), count)
        if on_facets
        else cell_samples(mesh, count, mesh.cells_in(data))
    )


def integral(mesh: Mesh, metric: Metric, data: Piecewise, on_facets: bool = False) -> Reading:
    """Over the zones or patches that `data` names; the error is the change from a coarser rule."""
    totals = np.zeros((2, len(mesh.cells)))
    for row, count in enumerate((6, 8)):
        for sample in _samples(mesh, data, on_facets, count):
            totals[row, sample.cells] += (evaluate(data, sample) * sample.measure * metric.weight(sample)).sum(axis=1)
    shares = 2 * np.abs(totals[1] - totals[0]) + 1e-14 * np.abs(totals[1])
    # A thin shape's thickness is a difference of coordinates, and has their rounding.
    own, volumes = np.flatnonzero(totals[1]), mesh.volumes()
    corners = mesh.corners(own)
    extent = np.ptp(corners, axis=1).max(axis=1)
    thickness = extent if on_facets else volumes[own] / extent ** (mesh.dim - 1)
    shares[own] += np.abs(totals[1, own]) * 2e-16 * np.abs(corners).max(axis=(1, 2)) / thickness
    if mesh.curvature:
        cells = mesh.curvature.cells
        shares[cells] += np.abs(totals[1, cells]) * mesh.curvature.deviation / volumes[cells] ** (1 / mesh.dim)
    return Reading(totals[1].sum(), shares.sum(), is_constant(data) and mesh.curvature is None and mesh.exact, shares)


def resolving(mesh: Mesh, degree: int, in_cells: Sequence[Piecewise], on_facets: Sequence[Piecewise]) -> Mesh:
    """Refined until polynomials follow the data at many more points than a solve uses, so that no spike is missed."""
    varying = [
        ({label: entry for label, entry in data.items() if callable(entry)}, facets)
        for facets, group in ((False, in_cells), (True, on_facets))
        for data in group
        if not is_constant(data)
    ]
    for _ in range(16 if varying else 0):
        marked = np.zeros(len(mesh.cells), bool)
        for data, facets in varying:
            misses, size = np.zeros(len(mesh.cells)), 0.0
            for sample in _samples(mesh, data, facets, _DENSE[mesh.dim - facets]):
                points = sample.rule.points if sample.facet is None else np.delete(sample.rule.points, sample.facet, 1)
                basis, values = simplex.lagrange(degree, points), evaluate(data, sample) + 0 * sample.measure
                values = values.clip(-1e150, 1e150)
                rest = values - values @ np.linalg.pinv(basis).T @ basis.T
                misses[sample.cells] += (np.abs(rest) * sample.measure).sum(axis=1)
                size += (np.abs(values - values.flat[0]) * sample.measure).sum()
                size += 1e-10 * (np.abs(values) * sample.measure).sum()
            marked |= misses > 2e-3 * size
        if not marked.any() or len(mesh.cells) > _MOST_CELLS:
            break
        mesh = refine.split_flat_triangles(refine.bisect(mesh, marked, marked))
    return mesh
