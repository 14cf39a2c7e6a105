"""A line's cross-section: which conductors carry signals, which return them, and what fills the space between."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fem.core.enclosure import loose_parts
from fem.core.problem import Problem
from fem.errors import InputError
from fem.model.entries import Terminal
from fem.model.material import Material, as_matrix
from fem.model.model import Model
from fem.model.physics_table import ELECTROSTATIC
from fem.model.units import EPSILON_0
from fem.physics.domain import Domain
from fem.physics.scalar.case import Case
from fem.physics.scalar.conditions import Holder
from geometry.arrays import Array
from geometry.meshes import farfield


def reluctivity(material: Material, label: str) -> Array:
    """Relative to vacuum, as the coefficient of the axial vector potential: 1 / mu, turned by 90 degrees."""
    if material.permeability is None and getattr(material, "bh", None) is not None:
        raise InputError(f"{label}: a line is linear, so its material needs a permeability besides its B-H curve")
    permeability = as_matrix(1.0 if material.permeability is None else material.permeability, 2)
    if not permeability.any():
        raise InputError(f"{label}: its permeability must be above zero")
    return np.asarray(permeability / np.linalg.det(permeability))


def require_planar(model: Model) -> None:
    if model.space != "planar":
        raise InputError(f"space: a transmission line is a planar cross-section, not {model.space}")


def reaches_infinity(domain: Domain, terminal: Terminal) -> bool:
    mesh = domain.mesh
    return any(farfield.patches_meeting(mesh, piece) & domain.surface(terminal) for piece in mesh.cut_pieces)


@dataclass(frozen=True, eq=False)
class Section:
    case: Case
    """The electrostatic case, with a ground and with at least one conductor driven."""
    notes: tuple[str, ...]

    @classmethod
    def of(cls, domain: Domain) -> Section:
        require_planar(domain.model)
        terminals, notes = list(domain.model.terminals), list(domain.notes)
        active = [own for own in terminals if not (own.ground or own.floating)]
        if not any(own.ground for own in terminals) and len(active) > 1:
            chosen = max(reversed(active), key=lambda own: (reaches_infinity(domain, own), not own.potential))
            notes.append(f"no terminal has ground = true, so {chosen.label} is taken as the return")
            terminals[terminals.index(chosen)] = chosen.model_copy(update={"ground": True})
            active.remove(chosen)
        if not active or not any(own.ground for own in terminals):
            raise InputError("a line needs two terminals that do not float: a signal, and a return with ground = true")
        if not any(own.potential for own in terminals):
            terminals[terminals.index(active[0])] = active[0].model_copy(update={"potential": 1.0})
        resolved = copy.copy(domain.resolved)
        resolved.model = resolved.model.model_copy(update={"terminals": tuple(terminals)})
        section = cls(Case(replace(domain, resolved=resolved), ELECTROSTATIC), tuple(notes))
        section._require_returns()
        return section

    @cached_property
    def signals(self) -> list[Holder]:
        return [holder for holder in self.case.holders if holder.in_matrix]

    @cached_property
    def vacuum(self) -> Mapping[int, Array]:
        return dict.fromkeys(self.case.tensors, EPSILON_0 * np.eye(2))

    @cached_property
    def magnetic(self) -> Mapping[int, Array]:
        """The permittivity whose capacitance is the inverse of the inductance, over c^2."""
        domain = self.case.domain
        return {
            zone: EPSILON_0 * reluctivity(material, domain.regions[zone].label)
            for zone, material in domain.materials.items()
        }

    def problem(self, coefficient: Mapping[int, Array]) -> Problem:
        return self.case.problem(self.case.floating, coefficient, {})

    def _require_returns(self) -> None:
        case, mesh = self.case, self.case.domain.mesh
        unheld = case.problem([*case.floating, *self.signals], case.tensors, {})
        loose = loose_parts(mesh, unheld, np.zeros(0, int))
        for holder in self.signals:
            if other := case.meetings.touching.get(holder.entry.name):
                raise InputError(f"{holder.entry.label} meets {other}, so its capacitance is infinite")
            if (loose[mesh.facet_sides[mesh.facets_on(holder.patches)] // 3] >= 0).any():
                raise InputError(f"{holder.entry.label} has no return: no region joins it to a ground")
