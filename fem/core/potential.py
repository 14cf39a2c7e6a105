"""A piecewise polynomial u, for one load or several."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fem.core.problem import Metric
from fem.core.sampling import Rule, Sample, apply, combine
from geometry.arrays import Array
from geometry.meshes import simplex
from geometry.meshes.locate import locate, same_cells
from geometry.meshes.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Potential:
    mesh: Mesh
    metric: Metric
    degree: int
    nodal: Array
    """(cells, nodes, loads): the values at `simplex.nodes`."""

    def column(self, load: int) -> Potential:
        return replace(self, nodal=self.nodal[:, :, load : load + 1])

    def on(self, finer: Mesh, degree: int | None = None) -> Potential:
        """Carried over to a refinement of its mesh, as a first guess; zero where the mesh has grown."""
        degree, kept = degree or self.degree, same_cells(finer, self.mesh)
        nodes = simplex.nodes(finer.dim, degree)
        nodal = simplex.lagrange(self.degree, nodes) @ self.nodal[kept]
        if len(changed := np.flatnonzero(kept < 0)):
            nodal[changed] = self._at_nodes(finer, changed, nodes)
        return replace(self, mesh=finer, degree=degree, nodal=nodal)

    def _at_nodes(self, finer: Mesh, cells: Array, nodes: Array) -> Array:
        wanted = finer.positions(cells, nodes)
        parents, middles = locate(self.mesh, finer.positions(cells, nodes.mean(axis=0)[None])[:, 0], lenient=False)
        places = np.repeat(middles[:, None], len(nodes), axis=1)
        for _ in range(4 if (self.mesh.bulge_rows[parents] >= 0).any() else 1):  # Newton's method on the parent's map
            miss = wanted - self.mesh.positions(parents, places)
            move = apply(simplex.inverse(self.mesh.jacobians(parents, places)), miss[..., None])[..., 0]
            places = (places + np.concatenate([-move.sum(axis=2, keepdims=True), move], axis=2)).clip(-0.1, 1.1)
            places /= places.sum(axis=2, keepdims=True) + (parents < 0)[:, None, None]
        values = self.value(Sample(self.mesh, parents, Rule(places, np.ones(places.shape[1]))))
        return np.asarray(values * (parents >= 0)[:, None, None])

    def value(self, sample: Sample) -> Array:
        """(cells, points, loads)."""
        basis, nodal = sample.rule.basis(self.degree), self.nodal[sample.cells]
        return combine(basis, nodal) if basis.ndim == 2 else np.asarray(basis @ nodal)

    def gradient(self, sample: Sample) -> Array:
        """(cells, points, dim, loads)."""
        basis, nodal = sample.rule.basis(self.degree, gradients=True), self.nodal[sample.cells]
        nodal = nodal - nodal[:, :1]  # keeps the digits of small differences on a large value
        reference = combine(basis, nodal) if basis.ndim == 3 else basis @ nodal[:, None]
        gradient = apply(sample.inverse.swapaxes(-1, -2), reference)
        if self.metric is Metric.AZIMUTHAL:
            radius = sample.x[..., :1]
            on_axis = radius <= 1e-9 * np.abs(sample.jacobian[..., 0, :]).max(axis=-1, keepdims=True)
            gradient[:, :, 0] += np.where(on_axis, gradient[:, :, 0], self.value(sample) / np.where(on_axis, 1, radius))
        return gradient
