"""A smooth, rising B(H) through the points of a table, which continues with the slope mu0.

The differential permeability is continuous and piecewise linear in H, with one knot added between each two rows. Such
a curve can be inverted and integrated in closed form, and it bends only the way the table does.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fem.model.bh_tables import BHTable
from fem.model.units import MU_0
from geometry.arrays import Array

# Slopes below twice the chord keep the added knot's slope positive.
_STEEPEST = 1.9
_LEAST_SHARE = 1e-4


def _row_slopes(widths: Array, chords: Array) -> Array:
    """Harmonic means of the chords on both sides, in which the nearer one counts more."""
    before, after = 2 * widths[1:] + widths[:-1], widths[1:] + 2 * widths[:-1]
    inner = (before + after) / (before / chords[:-1] + after / chords[1:])
    inner = np.minimum(inner, _STEEPEST * np.minimum(chords[:-1], chords[1:]))
    first = 1.5 * chords[0] - inner[0] / 2 if len(inner) else chords[0]  # B is odd in H
    return np.asarray(np.r_[first, inner, min(MU_0, _STEEPEST * chords[-1])])


@dataclass(frozen=True, eq=False)
class Curve:
    """
    >>> steel = Curve.through(BHTable(h=[0, 475, 1000], b=[0, 1.333, 1.5]))
    >>> round(float(steel.at(np.array(1.333))[0]), 9)
    475.0
    """

    h: Array
    b: Array
    slopes: Array
    """dB/dH at each knot."""

    @classmethod
    def through(cls, table: BHTable) -> Curve:
        h, b = np.array(table.h, float), np.array(table.b, float)
        widths, chords = np.diff(h), np.diff(b) / np.diff(h)
        slopes = _row_slopes(widths, chords)
        start, end = slopes[:-1] - chords, slopes[1:] - chords
        # Where the chord lies between the two slopes, the knot goes where the slope equals it.
        bends = (start * end <= 1e-12 * chords**2) & (np.abs(start - end) > 1e-6 * chords)
        share = np.where(bends, end / np.where(bends, end - start, 1), 0.5).clip(_LEAST_SHARE, 1 - _LEAST_SHARE)
        middle = chords - share * start - (1 - share) * end
        added = h[:-1] + share * widths, b[:-1] + share * widths * (slopes[:-1] + middle) / 2, middle
        rows = np.arange(1, len(h))
        return cls(*(np.insert(given, rows, own) for given, own in zip((h, b, slopes), added, strict=True)))

    def diluted(self, fill: float) -> Curve:
        """Side by side with air, in the same H."""
        return Curve(self.h, fill * self.b + (1 - fill) * MU_0 * self.h, fill * self.slopes + (1 - fill) * MU_0)

    @cached_property
    def _pieces(self) -> tuple[Array, Array]:
        """From each knot on: the slope, and its change with H."""
        return np.r_[self.slopes[:-1], MU_0], np.r_[np.diff(self.slopes) / np.diff(self.h), 0]

    def _place(self, b: Array) -> tuple[Array, Array, Array]:
        """The knot below, the H beyond that knot's, and the slope."""
        # Faster than a search, since it tries the last point's knot first. fmin gives NaN a knot too.
        knot = np.fmin(np.interp(b, self.b, np.arange(len(self.b))), len(self.b) - 1).astype(int)
        start, bend, rise = self._pieces[0][knot], self._pieces[1][knot], b - self.b[knot]
        slope = np.sqrt(np.maximum(start**2 + 2 * bend * rise, self.slopes.min() ** 2 / 4))
        return knot, 2 * rise / (start + slope), slope

    def at(self, b: Array) -> tuple[Array, Array]:
        """H and dH/dB, for B >= 0."""
        knot, beyond, slope = self._place(b)
        return self.h[knot] + beyond, 1 / slope

    def flux_density(self, h: Array) -> Array:
        """The inverse of `at`."""
        knot = np.searchsorted(self.h, h, "right") - 1
        beyond = h - self.h[knot]
        return np.asarray(self.b[knot] + beyond * (self._pieces[0][knot] + self._pieces[1][knot] * beyond / 2))

    def energy(self, b: Array) -> Array:
        """The integral of H dB."""

        def gained(knot: Array, step: Array) -> Array:
            h, start, bend = self.h[knot], self._pieces[0][knot], self._pieces[1][knot]
            return np.asarray(step * (h * start + step * ((start + h * bend) / 2 + step * bend / 3)))

        knot, beyond, _ = self._place(b)
        reached = np.r_[0, np.cumsum(gained(np.arange(len(self.h) - 1), np.diff(self.h)))]
        return np.asarray(reached[knot] + gained(knot, beyond))
