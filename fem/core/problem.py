"""The operator and its loads, stated on zones and patches so that they outlive any one mesh."""

from __future__ import annotations

import enum
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from fem.core.sampling import Sample
from geometry.arrays import Array

Data: TypeAlias = float | complex | Array | Callable[[Sample], Array]
"""A constant, or a function that gives values at the (cells, points) of a sample."""
Piecewise: TypeAlias = Mapping[int, Data]
"""By zone or by patch; zero where there is no entry."""


class Metric(enum.Enum):
    CARTESIAN = enum.auto()
    AXISYMMETRIC = enum.auto()
    AZIMUTHAL = enum.auto()
    """u is the phi component of a vector potential; its "gradient" is grad(r u) / r, the curl turned by 90 degrees."""

    def weight(self, sample: Sample) -> Array:
        """Volume per unit of the mesh's measure."""
        return np.ones((1, 1)) if self is Metric.CARTESIAN else 2 * math.pi * sample.x[..., 0]

    def flux_weight(self, sample: Sample) -> Array:
        """The factor that makes the flux a field whose plain divergence balances the sources."""
        return self.weight(sample) if self is Metric.AXISYMMETRIC else np.ones((1, 1))


@dataclass(frozen=True, eq=False)
class Problem:
    """-div(k grad u + p) + c u = f. No flux crosses an outer patch that nothing here names."""

    metric: Metric
    coefficient: Piecewise
    """k: a symmetric (dim, dim) tensor in every zone."""
    fixed: frozenset[int] = frozenset()
    """Patches on which the load gives u."""
    floating: Sequence[frozenset[int]] = ()
    """Sets of patches on each of which u is one unknown number."""
    transfer: Piecewise = field(default_factory=dict)
    """h on patches that lose the flux h (u - ambient)."""
    contact: Piecewise = field(default_factory=dict)
    """h on inner patches across which u jumps by the flux over h."""
    reaction: Piecewise = field(default_factory=dict)
    """c. The dual solver does not take it."""
    signs: Sequence[int] = ()
    """For each of the mesh's shifts, u(x + shift) / u(x)."""

    @property
    def is_piecewise_constant(self) -> bool:
        return all(map(is_constant, (self.coefficient, self.transfer, self.contact)))


@dataclass(frozen=True, eq=False)
class PointLoad:
    at: Array
    strength: float = 1.0
    direction: Array | None = None
    """Makes it a dipole, which reads the gradient along this direction."""
    inside: tuple[int, Array] | None = None
    """Its cell and barycentric place in the mesh at hand. On an interface, `at` alone may give the other side."""


@dataclass(frozen=True, eq=False)
class Load:
    """What drives a solution. Paired with another load, it also stands for a quantity read from that solution."""

    values: Piecewise = field(default_factory=dict)
    """u on fixed patches, and the ambient on those with transfer."""
    density: Piecewise = field(default_factory=dict)
    """f."""
    inflow: Piecewise = field(default_factory=dict)
    """Flux density into the domain on outer or inner patches."""
    polarisation: Piecewise = field(default_factory=dict)
    """p, a vector."""
    totals: Mapping[int, float] = field(default_factory=dict)
    """Flux into the domain from each floating set, by its position."""
    points: Sequence[PointLoad] = ()
    jumps: bool = False
    """Whether `values` jump anywhere, which makes the energy infinite."""

    def __add__(self, other: Load) -> Load:
        """For loads without polarisation."""
        totals = {key: self.totals.get(key, 0) + other.totals.get(key, 0) for key in {*self.totals, *other.totals}}
        values, density, inflow = (
            summed(getattr(self, key), getattr(other, key)) for key in ("values", "density", "inflow")
        )
        return Load(values, density, inflow, {}, totals, [*self.points, *other.points], self.jumps or other.jumps)

    def repeats(self, other: Load) -> bool:
        """Whether it is plain, without evaluating anything, that the two are the same."""
        keys = "values", "density", "inflow", "polarisation", "totals"
        alike = self.jumps == other.jumps and list(self.points) == list(other.points)
        return alike and all(_same(getattr(self, key), getattr(other, key)) for key in keys)

    @property
    def has_finite_energy(self) -> bool:
        return not (self.points or self.jumps)

    @property
    def is_piecewise_constant(self) -> bool:
        return all(map(is_constant, (self.values, self.density, self.inflow, self.polarisation)))


def _same(one: Piecewise, other: Piecewise) -> bool:
    pairs = ((one.get(label, 0.0), other.get(label, 0.0)) for label in itertools.chain(one, other))
    return all(a is b or (isinstance(a, float) and isinstance(b, float) and a == b) for a, b in pairs)


def is_constant(data: Piecewise) -> bool:
    return not any(map(callable, data.values()))


def value_of(entry: Data, sample: Sample) -> Array:
    return np.asarray(entry(sample) if callable(entry) else entry)


def combined(function: Callable[..., Any], *entries: Data) -> Data:
    """A function of scalar data, which stays a constant if they all are."""
    if not any(map(callable, entries)):
        return float(function(*entries))
    return lambda sample: np.asarray(function(*(value_of(entry, sample) for entry in entries)))


def summed(*parts: Piecewise) -> Piecewise:
    total: dict[int, Data] = {}
    for part in parts:
        total |= {label: combined(np.add, total[label], own) if label in total else own for label, own in part.items()}
    return total


def evaluate(data: Piecewise, sample: Sample, shape: tuple[int, ...] = ()) -> Array:
    """(cells, points, *shape), with one point only where the data are constant on every cell of the sample."""
    present, where = sample.distinct_labels
    entries = [data.get(label, 0.0) for label in present]
    table = np.array([np.zeros(shape) + (0 if callable(entry) else entry) for entry in entries])
    values: Array = table[where][:, None]
    for i, entry in enumerate(entries):
        if callable(entry):
            own = entry(sample if len(entries) == 1 else sample.subset(where == i))
            dtype = np.result_type(values, own)
            if values.shape[1] < sample.count or values.dtype != dtype:
                values, constants = _at_points(sample, shape, dtype), values
                values[:] = constants
            values[where == i if len(entries) > 1 else ...] = own
    return values


def _at_points(sample: Sample, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """Zeros (cells, points, *shape), with the points innermost in memory."""
    return np.moveaxis(np.zeros((len(sample.cells), *shape, sample.count), dtype), -1, 1)


def evaluate_all(columns: Sequence[Piecewise], sample: Sample, shape: tuple[int, ...] = ()) -> Array | None:
    """(cells, points, *shape, columns), or None if all are zero on the sample."""
    present = set(sample.distinct_labels[0])
    found = {i: evaluate(data, sample, shape) for i, data in enumerate(columns) if not present.isdisjoint(data)}
    if not found:
        return None
    dtype = np.result_type(*found.values())
    values = np.zeros((len(sample.cells), len(columns), *shape, sample.count), dtype).swapaxes(1, -1)
    for i, column in found.items():
        values[..., i] = column
    return values
