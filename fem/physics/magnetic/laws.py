"""How H follows from B, in the core's terms.

The gradient g of the vector potential is B turned by 90 degrees, and the core's flux h is H turned alike. Arrays have
their two components last.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fem.model.material import Material, as_matrix
from fem.model.units import MU_0
from fem.physics.magnetic.curve import Curve
from geometry.arrays import Array

_MOST_SPLITTING_STEPS = 60


def components(parts: list[Array]) -> Array:
    """Along a last axis, but with the points innermost in memory, as the core's products leave them."""
    axis = min(parts[0].ndim, 1)
    return np.moveaxis(np.stack(parts, axis), axis, -1)


def times(tensors: Array, vectors: Array) -> Array:
    return components([dot(tensors[..., row, :], vectors) for row in (0, 1)])


def dot(one: Array, other: Array) -> Array:
    return np.asarray(one[..., 0] * other[..., 0] + one[..., 1] * other[..., 1])


def _tensors(xx: Array, xy: Array, yy: Array) -> Array:
    return components([xx, xy, xy, yy]).reshape(*xx.shape, 2, 2)


@dataclass(frozen=True, eq=False)
class Isotropic:
    curve: Curve

    def _reluctivities(self, gradient: Array) -> tuple[Array, Array, Array]:
        """|B|, H / B and dH/dB."""
        size = np.sqrt(dot(gradient, gradient) + 1e-200)
        field, slope = self.curve.at(size)
        return size, field / size, slope

    def field(self, gradient: Array) -> Array:
        return np.asarray(self._reluctivities(gradient)[1][..., None] * gradient)

    def secant(self, gradient: Array) -> Array:
        across = self._reluctivities(gradient)[1]
        return _tensors(across, np.zeros_like(across), across)

    def linearised(self, gradient: Array) -> tuple[Array, Array]:
        """The field and its derivative."""
        size, across, along = self._reluctivities(gradient)
        x, y, excess = gradient[..., 0], gradient[..., 1], (along - across) / size**2
        mixed = excess * x * y
        tangent = _tensors(across + excess * x * x, mixed, across + excess * y * y)
        return across[..., None] * gradient, tangent

    def energy(self, gradient: Array) -> Array:
        return self.curve.energy(np.sqrt(dot(gradient, gradient)))


def _stacked(tensors: Array, fill: float, normal: int) -> Array:
    """Sheets and the air between them share the B across them and the H along them."""
    along, air = 1 - normal, (1 - fill) * MU_0
    spread, stack = fill + air * tensors[..., normal, normal], np.empty_like(tensors)
    coupling = tensors[..., normal, along]
    stack[..., normal, normal] = tensors[..., normal, normal] / spread
    stack[..., normal, along] = stack[..., along, normal] = fill * coupling / spread
    stack[..., along, along] = fill * (tensors[..., along, along] - air * coupling**2 / spread) + (1 - fill) / MU_0
    return stack


@dataclass(frozen=True, eq=False)
class Stack:
    """Saturating sheets that are seen edge on. The component `normal` of g is the B along them."""

    iron: Isotropic
    fill: float
    normal: int

    def _in_iron(self, gradient: Array) -> Array:
        """Newton's method for the sheets' share of the flux along them."""
        own, whole, air = gradient.copy(), gradient[..., self.normal], (1 - self.fill) * MU_0
        own[..., self.normal] /= self.fill
        for _ in range(_MOST_SPLITTING_STEPS):
            field, tangent = self.iron.linearised(own)
            excess = self.fill * own[..., self.normal] + air * field[..., self.normal] - whole
            own[..., self.normal] -= excess / (self.fill + air * tangent[..., self.normal, self.normal])
            if (np.abs(excess) <= 1e-10 * np.abs(whole)).all():
                break
        return own

    def field(self, gradient: Array) -> Array:
        return times(self.secant(gradient), gradient)

    def secant(self, gradient: Array) -> Array:
        return _stacked(self.iron.secant(self._in_iron(gradient)), self.fill, self.normal)

    def linearised(self, gradient: Array) -> tuple[Array, Array]:
        own = self._in_iron(gradient)
        secant, tangent = self.iron.secant(own), self.iron.linearised(own)[1]
        return times(_stacked(secant, self.fill, self.normal), gradient), _stacked(tangent, self.fill, self.normal)

    def energy(self, gradient: Array) -> Array:
        own = self._in_iron(gradient)
        in_air = MU_0 * self.iron.field(own)[..., self.normal] ** 2 + gradient[..., 1 - self.normal] ** 2 / MU_0
        return np.asarray(self.fill * self.iron.energy(own) + (1 - self.fill) * in_air / 2)


Law: TypeAlias = Isotropic | Stack


def _sheets(material: Material) -> tuple[float, int | None]:
    sheets = material.lamination
    return (sheets.fill, None if sheets.normal is None else "xy".index(sheets.normal)) if sheets else (1.0, None)


def saturating_law(material: Material) -> Law | None:
    if material.bh is None:
        return None
    curve, (fill, normal) = Curve.through(material.bh), _sheets(material)
    return Isotropic(curve.diluted(fill)) if normal is None else Stack(Isotropic(curve), fill, normal)


def initial_reluctivity(material: Material) -> Array:
    """The core's coefficient at B = 0."""
    if law := saturating_law(material):
        return law.secant(np.zeros(2))
    (fill, normal), permeability = _sheets(material), as_matrix(material.permeability or 0.0, 2)
    if normal is None:
        permeability = fill * permeability + (1 - fill) * np.eye(2)
    turned: Array = permeability / (MU_0 * np.linalg.det(permeability))  # the inverse, turned by 90 degrees
    return turned if normal is None else _stacked(turned, fill, normal)
