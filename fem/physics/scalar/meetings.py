"""Terminals and boundaries that touch, here or at infinity, and what that makes infinite."""

from __future__ import annotations

import itertools
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from fem.core.problem import Data, value_of
from fem.core.sampling import Sample, facet_samples
from fem.errors import InputError
from fem.model.entries import Boundary, Terminal
from fem.model.physics_table import Physics
from fem.physics.domain import Domain
from fem.physics.scalar.conditions import Conditions, Holder
from geometry.arrays import Array
from geometry.meshes import farfield
from geometry.meshes.mesh import Mesh
from geometry.meshes.topology import look_up, ridges_of
from geometry.meshes.twins import twin_facets


@dataclass(eq=False)
class Meetings:
    touching: dict[str, str] = field(default_factory=dict)
    """By name, each entry that meets another, and that other's label. A unit value on it has infinite energy."""
    jumps: list[tuple[Holder, Holder]] = field(default_factory=list)
    """Pairs whose values differ where they touch."""

    def jump_ridges(self, mesh: Mesh) -> Array:
        found = [np.zeros((0, mesh.dim - 1), int)]
        for pair in self.jumps:
            one, other = (ridges_of(mesh.facets[mesh.facets_on(holder.patches)]) for holder in pair)
            found.append(one[look_up(one, other, np.ones(len(other), int), 0) == 1])
        return np.vstack(found)

    def meet(self, one: Terminal | Boundary, other: Terminal | Boundary) -> None:
        self.touching |= {one.name: other.label, other.name: one.label}


def values_at(mesh: Mesh, data: Data, vertices: Array) -> Array:
    corner = np.zeros(len(mesh.points), int)
    corner[mesh.cells.ravel()] = np.arange(mesh.cells.size)
    cells, local = np.divmod(corner[vertices], mesh.dim + 1)
    return np.asarray(
        (value_of(data, Sample.at(mesh, cells, np.eye(mesh.dim + 1)[local])) + np.zeros((len(cells), 1)))[:, 0]
    )


def _maymeet(one: Terminal | Boundary, other: Terminal | Boundary) -> bool:
    return not (isinstance(one, Terminal) and isinstance(other, Terminal)) or (one.ground and other.ground)


def find_meetings(domain: Domain, physics: Physics, conditions: Conditions) -> Meetings:
    mesh, holders, meetings = domain.mesh, conditions.holders, Meetings()
    vertices = [np.unique(mesh.facets[mesh.facets_on(holder.patches)]) for holder in holders]
    sizes = [
        np.abs(values_at(mesh, h.value, own)).max()
        for h, own in zip(holders, vertices, strict=True)
        if h.value is not None
    ]
    sizes += [
        np.abs(value_of(holder.value, sample)).max()
        for holder in holders
        if callable(holder.value)
        for sample in facet_samples(mesh, mesh.facets_on(holder.patches), 4)
    ]
    noise = 1e-9 * max(sizes, default=0)
    _refuse_overlaps(domain, holders)
    # Each vertex, and each of its periodic images, with the sign that the value takes there.
    links = [(np.arange(len(mesh.points)),) * 2 + (1,)]
    for tie, shift in zip(domain.model.periodic, mesh.shifts, strict=True):
        facets, _, images = twin_facets(mesh, shift)
        links.append((mesh.facets[facets].ravel(), images.ravel(), tie.sign))
    held = np.zeros((len(holders), len(mesh.points)), bool)
    for row, own in zip(held, vertices, strict=True):
        row[own] = True
    for number, (here, there, sign) in enumerate(links):
        counts = held[:, here].astype(np.float32) @ held[:, there].T.astype(np.float32)
        for i, j in zip(*np.nonzero(counts if number else np.triu(counts, 1)), strict=True):
            one, other, shared = holders[i], holders[j], held[i, here] & held[j, there]
            place = mesh.place(mesh.points[here[shared][0]]) + " through the periodic tie" * bool(number)
            floats = one.value is None or other.value is None
            if i != j and (floats or not _maymeet(one.entry, other.entry)):
                raise InputError(
                    f"{one.entry.label} and {other.entry.label} touch at {place}; leave a gap, or make them one"
                )
            if i != j or sign < 0:
                meetings.meet(one.entry, other.entry)
            if one.value is not None and other.value is not None:
                step = sign * values_at(mesh, one.value, here[shared]) - values_at(mesh, other.value, there[shared])
                if np.abs(step).max() > noise and number:
                    raise InputError(f"{one.entry.label} and {other.entry.label} ask for different values at {place}")
                if np.abs(step).max() > noise:
                    meetings.jumps.append((one, other))
    _meet_at_infinity(mesh, physics, conditions, meetings, noise)
    return meetings


def _refuse_overlaps(domain: Domain, holders: list[Holder]) -> None:
    """Also where they overlap away from the field, as one inside the other does."""
    claims: dict[tuple[str, int], list[Terminal | Boundary]] = defaultdict(list)
    for holder in holders:
        footprint = domain.footprint(holder.entry)
        for claim in [*(("zone", own) for own in footprint.zones), *(("patch", own) for own in footprint.closure)]:
            claims[claim] += [holder.entry] * isinstance(holder.entry, Terminal)
    for entries in claims.values():
        for one, other in itertools.combinations(entries, 2):
            if not _maymeet(one, other):
                raise InputError(f"{one.label} and {other.label} touch or overlap; leave a gap, or make them one")


def _meet_at_infinity(mesh: Mesh, physics: Physics, conditions: Conditions, meetings: Meetings, noise: float) -> None:
    held = [(holder.entry, holder.patches, holder.value) for holder in conditions.holders]
    held += [
        (film.entry, frozenset([patch]), film.ambient) for patch, films in conditions.films.items() for film in films
    ]
    for piece in mesh.cut_pieces:
        endless, rim = farfield.patches_meeting(mesh, piece), np.unique(mesh.facets[piece])
        reaching = [(entry, patches, value) for entry, patches, value in held if patches & endless]
        for entry, _, value in reaching:
            if callable(value):
                raise InputError(f"{entry.label}: a value that varies with position needs a surface of finite size")
        for (one, _, first), (other, _, second) in itertools.combinations(reaching, 2):
            if one is not other:
                meetings.meet(one, other)
            differ = (
                first is None
                or second is None
                or abs(values_at(mesh, first, rim[:1]) - values_at(mesh, second, rim[:1])) > noise
            )
            if differ or not _maymeet(one, other):
                raise InputError(
                    f"{one.label} and {other.label} both reach to infinity, so the "
                    f"{physics.matrix.name.replace('_', ' ')} between them is infinite; give one a finite size, "
                    "make both ground, or model one period or a finite width"
                )
