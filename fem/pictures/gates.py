"""The surfaces at which flux lines begin and end, and points on them at equal steps of flux.

Space without sources is one *basin*, and the sources of either sign in each zone are another. Its *gates* are the
surfaces that bound it: terminals, boundaries, sheets of source, and its borders with other basins.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fem.pictures.pieces import Pieces, sides_of
from fem.pictures.subject import Subject
from fem.pictures.tracing import divergence
from fem.results.framing import box_of, near_cells
from geometry.arrays import Array
from geometry.meshes.locate import cells_at, distance_to_segments
from geometry.meshes.mesh import CUT, Mesh
from geometry.meshes.nodes import joined_nodes

FREE = 0
"""The basin without sources. A basin of sources has their sign."""
_UNRESOLVED = np.iinfo(np.int32).max
_TIE_BREAK = np.linspace(1, 1.001, 6)
_STEPS, _TRIANGLES = 12, 40_000


def basins_of(subject: Subject) -> Array:
    mesh = subject.mesh
    basins = np.full(len(mesh.cells), FREE)
    for number, zone in enumerate(sorted(subject.source_zones), start=1):
        if len(cells := mesh.cells_in([zone])):
            middles = np.full((len(cells), mesh.dim + 1), 1 / (mesh.dim + 1))
            sources = divergence(subject.fields, cells, middles) * mesh.volumes()[cells]
            one_sign = abs(sources.sum()) > 0.5 * np.abs(sources).sum()
            basins[cells] = number * np.where((sources.sum() if one_sign else sources) < 0, -1, 1)
    # No polynomial follows the field at a point or line source, so lines begin two cells away from it.
    for line in subject.source_lines:
        touching = np.zeros(len(mesh.points), bool)
        touching[mesh.cells[cells_at(mesh, line)[1]]] = True
        for start, end in pairwise(line):
            touching |= distance_to_segments(mesh.points, start, end) < 1e-9 * mesh.size
        basins[touching[mesh.cells].any(axis=1)] = _UNRESOLVED
    return basins


def stops_of(subject: Subject, basins: Array) -> Array:
    """Whether each facet is a gate."""
    mesh = subject.mesh
    named = [patch for own in subject.fields.surfaces.values() for patch in own.patches]
    return np.asarray(
        subject.stage.between(basins) | mesh.outer | subject.on_source | np.isin(mesh.facet_patches, named)
    )


def chains(mesh: Mesh, pieces: Pieces, stops: Array) -> Iterator[tuple[Array, bool]]:
    """Pieces of sides in 2D, in order along each curve, and whether it closes. It runs round a sheet's both faces."""
    nodes = joined_nodes(mesh, 1, ~stops)[pieces.cells]
    # A point is named by the vertices on either side of it and its share of the higher one.
    ends = [
        [tuple(sorted((node, share) for node, share in zip(own, place, strict=True) if share)) for place in places]
        for own, places in zip(nodes.tolist(), pieces.places.round(9).tolist(), strict=True)
    ]
    following = {start: number for number, (start, _) in enumerate(ends)}
    reached = {end for _, end in ends}
    for start in sorted(following, key=reached.__contains__):
        chain, point = [], start
        while point in following:
            chain.append(following.pop(point))
            point = ends[chain[-1]][1]
        if chain:
            yield np.array(chain), point == start


@dataclass(frozen=True, eq=False)
class Gates:
    """Those of one basin, near the structure."""

    pieces: Pieces
    inflow: Array
    """Through each piece into the basin."""
    curves: list[tuple[Array, bool]]
    """In 2D, the pieces' `chains`."""

    @classmethod
    def of(cls, subject: Subject, basins: Array, stops: Array) -> dict[int, Gates]:
        mesh, found = subject.mesh, {}
        sides = sides_of(mesh, stops & (mesh.facet_patches != CUT))
        sides = sides[(near_cells(mesh) | subject.stage.in_view)[sides // (mesh.dim + 1)]]
        owners = basins[sides // (mesh.dim + 1)]
        steps = _STEPS if mesh.dim == 2 else int(np.clip(np.sqrt(_TRIANGLES / (len(sides) + 1)), 2, 2 * _STEPS))
        for basin in sorted(set(owners.tolist()) - {_UNRESOLVED}):
            pieces = Pieces.of_sides(mesh, sides[owners == basin], steps)
            area = np.linalg.norm(pieces.normals, axis=1) * subject.breadth(pieces.points.mean(axis=1))
            inflow = np.nan_to_num(subject.leaving(pieces, pieces.middles)[:, 0] * area)
            found[basin] = cls(pieces, inflow, list(chains(mesh, pieces, stops)) if mesh.dim == 2 else [])
        return found

    def total(self, sense: int) -> float:
        return float((sense * self.inflow).clip(0).sum())

    def spread(self, sense: int) -> float:
        """The size of the surface over which that total is spread."""
        flux, sizes = (sense * self.inflow).clip(0), np.linalg.norm(self.pieces.normals, axis=1)
        return float(np.sqrt(flux * sizes).sum() ** 2 / (flux.sum() + 1e-300))

    def weaker_half(self, sense: int) -> float:
        """The part of that total which enters through the half of its surface with the lower density."""
        entering = sense * self.inflow > 0
        flux, sizes = sense * self.inflow[entering], np.linalg.norm(self.pieces.normals[entering], axis=1)
        order = np.argsort(flux / sizes)
        return float(flux[order][sizes[order].cumsum() < sizes.sum() / 2].sum())

    def runs(self, sense: int, least: float) -> Iterator[Array]:
        """The stretches of the curves through which flux enters, broken where more than `least` leaves."""
        for curve, closed in self.curves:
            flux = sense * self.inflow[curve]
            stretches = np.cumsum(np.r_[0, np.diff(flux > 0)])
            breaks = np.bincount(stretches, flux)[stretches] < -least
            if closed:
                start = int(breaks.argmax()) if breaks.any() else self._top(curve)
                curve, breaks = np.roll(curve, -start), np.roll(breaks, -start)
            for run in np.split(np.arange(len(curve)), np.flatnonzero(np.diff(breaks)) + 1):
                if not breaks[run[0]]:
                    yield curve[run]

    def _top(self, curve: Array) -> int:
        """Where a closed curve crosses its own middle on top, so that a symmetric field gets symmetric lines."""
        points = self.pieces.points[curve]
        offsets = points[..., 0] - box_of(points)[:, 0].mean()
        crossing = (offsets[:, 0] <= 0) & (offsets[:, 1] > 0)
        top = int(np.where(crossing, points[:, 0, 1], -np.inf).argmax())
        return top + int(abs(offsets[top, 1]) < abs(offsets[top, 0]))

    def seeds(self, sense: int, step: float) -> tuple[Array, Array]:
        """Cells and places on the gates, with `step` of flux for each."""
        if self.pieces.points.shape[2] == 3:
            middles, flux = self.pieces.middles, (sense * self.inflow).clip(0)
            # Faces are shared out one direction at a time, as the two of a sheet are in the same place.
            facing = (np.hstack([self.pieces.normals, -self.pieces.normals]) * _TIE_BREAK).argmax(axis=1)
            counts = np.diff(np.rint(np.r_[0, np.bincount(facing, flux).cumsum()] / step)).astype(int).tolist()
            chosen = [
                piece
                for way, count in enumerate(counts)
                for piece in _shared_out(middles.points[:, 0], flux, np.flatnonzero(flux * (facing == way)), count)
            ]
            return middles.cells[chosen], middles.places[chosen, 0]
        positions = [np.zeros(0)]
        for run in self.runs(sense, step / 2):
            passed = np.r_[0, np.cumsum(sense * self.inflow[run])]
            count, rising = round(passed[-1] / step), np.maximum.accumulate(passed)
            wanted = passed[-1] / 2 + step * (np.arange(count) - (count - 1) / 2)
            index = (np.searchsorted(rising, wanted) - 1).clip(0, len(run) - 1)
            positions.append(run[index] + ((wanted - passed[index]) / np.diff(passed)[index]).clip(1e-6, 1 - 1e-6))
        share, chosen_pieces = np.modf(np.concatenate(positions))
        own = self.pieces[chosen_pieces.astype(int)]
        return own.cells, own.places[:, 0] + share[:, None] * (own.places[:, 1] - own.places[:, 0])


def _shared_out(points: Array, flux: Array, members: Array, count: int) -> Iterator[int]:
    """Halve a surface again and again into `count` parts of equal flux, and give the middle point of each."""
    if count < 1 or not len(members):
        return
    offsets = points[members] - np.average(points[members], axis=0, weights=flux[members])
    if count == 1:
        yield int(members[np.linalg.norm(offsets, axis=1).argmin()])
        return
    members = members[np.argsort(offsets[:, (flux[members] @ offsets**2).argmax()], kind="stable")]
    passed = np.cumsum(flux[members])
    split = np.searchsorted(passed, passed[-1] * (count // 2) / count)
    yield from _shared_out(points, flux, members[:split], count // 2)
    yield from _shared_out(points, flux, members[split:], count - count // 2)
