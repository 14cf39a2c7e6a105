"""The model as a whole."""

from __future__ import annotations

import os
import pathlib
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool, StrictInt, ValidationError

from fem.errors import InputError, suggestion
from fem.model import units
from fem.model.bh_tables import BHTable
from fem.model.entries import AnyMaterial, Boundary, Contact, Entry, Path, Periodic, Probe, Region, Source, Terminal
from fem.model.library import find_material
from fem.model.magnetic_entries import Branch, Coil, Cut
from fem.model.material import Material, TemperatureTable
from fem.model.mistakes import Location, describe
from fem.model.rules import PHYSICS_NAMES, broken_rules, material_rules
from fem.model.schema import Table, bounded, number, resolved_by
from fem.model.scope import Scope
from fem.model.shape_tables import shape_table
from geometry import Shape

FORMAT = 1
MOST_ENTRIES = 2000
TOLERANCES = {"least": 1e-11, "most": 0.5}
_CHOICES = {
    "physics": PHYSICS_NAMES,
    "space": ("planar", "axisymmetric", "3d"),
    "unit": tuple(units.LENGTHS),
    "temperature_unit": ("K", "degC"),
}


def _choice(key: str) -> Callable[[Any], str]:
    def choose(value: Any) -> str:
        text = units.spelled_plainly(str(value)).replace(" ", "_").replace("-", "_")
        for name in _CHOICES[key]:
            if text == name or (text.casefold() == name.casefold() and text != "Mm"):
                return name
        raise ValueError(f"'{value}' is not one of the choices" + suggestion(text, _CHOICES[key]))

    return choose


def _frequencies(value: Any, scope: Scope) -> float | tuple[float, ...]:
    def one(part: Any) -> float:
        return bounded(scope.number(part, "Hz"), least=0)

    if isinstance(value, list | tuple | np.ndarray):
        return tuple(one(part) for part in value[: int(bounded(len(value), 1, most=1000))])
    return one(value)


def _entries(key: str) -> Any:
    return Field((), validation_alias=key, max_length=MOST_ENTRIES)


class Limits(Table):
    """Refinement stops before it would pass any of these."""

    unknowns: Annotated[float, number("", least=1)] = 3e6
    time: Annotated[float, number("s", above=0)] = 300.0
    memory: Annotated[float, number("B", above=0)] | None = None
    """By default, 80 % of what is free."""


class Model(Table):
    """Everything that a model file can say. The lists of entries have plural names here."""

    format: StrictInt = FORMAT
    title: str = ""
    physics: Annotated[str, BeforeValidator(_choice("physics"))]
    space: Annotated[Literal["planar", "axisymmetric", "3d"], BeforeValidator(_choice("space"))] = "planar"
    unit: Annotated[str, BeforeValidator(_choice("unit"))] = "m"
    temperature_unit: Annotated[Literal["K", "degC"], BeforeValidator(_choice("temperature_unit"))] = "K"
    depth: Annotated[float, number("m", above=0)] | None = None
    background: AnyMaterial | None = None
    tolerance: Annotated[float, number("", **TOLERANCES)] | None = None
    prove: StrictBool = False
    """In 3D, never give up the proven bounds for a cheaper estimate to stay within the limits."""
    frequency: Annotated[float | tuple[float, ...], resolved_by(_frequencies)] | None = None
    length: Annotated[float, number("m", above=0)] | None = None
    """Of a transmission line."""
    file: pathlib.Path | None = None
    limits: Limits = Field(default_factory=Limits)
    parameters: Mapping[str, Any] = Field(default_factory=dict, max_length=MOST_ENTRIES)
    materials: Mapping[str, Material] = Field(default_factory=dict, max_length=MOST_ENTRIES)
    regions: tuple[Region, ...] = _entries("region")
    terminals: tuple[Terminal, ...] = _entries("terminal")
    boundaries: tuple[Boundary, ...] = _entries("boundary")
    sources: tuple[Source, ...] = _entries("source")
    coils: tuple[Coil, ...] = _entries("coil")
    cuts: tuple[Cut, ...] = _entries("cut")
    branches: tuple[Branch, ...] = _entries("branch")
    contacts: tuple[Contact, ...] = _entries("contact")
    probes: tuple[Probe, ...] = _entries("probe")
    paths: tuple[Path, ...] = _entries("path")
    periodic: tuple[Periodic, ...] = Field((), max_length=3)
    location: pathlib.Path | None = Field(None, exclude=True)
    """The file that it was read from; other files are found relative to it."""

    @property
    def dim(self) -> int:
        return 3 if self.space == "3d" else 2

    @property
    def has_domain(self) -> bool:
        """False for a reluctance network on its own."""
        return bool(self.regions or self.coils or self.background is not None)

    @property
    def entries(self) -> list[Entry]:
        return [entry for _, value in self if isinstance(value, tuple) for entry in value if isinstance(entry, Entry)]

    def with_parameters(self, /, **values: float | str) -> Model:
        """A copy in which these parameters have other values."""
        for name in values:
            if name not in self.parameters:
                problem = f"the model has no parameter '{name}'" + suggestion(name, self.parameters)
                raise InputError(problem, file=self.location)
        return self.model_copy(update={"parameters": {**self.parameters, **values}})

    def to_table(self) -> dict[str, Any]:
        """The model as a file would state it."""
        table: dict[str, Any] = _plain(self)
        return table


def _material_uses(model: Model) -> list[tuple[Location, str, str | Material]]:
    """Where each stands in the file, what messages call its user, and the material as given."""
    uses: list[tuple[Location, str, str | Material | None]] = [(("background",), "background", model.background)]
    users: dict[str, Sequence[Region | Terminal | Branch]]
    users = {"region": model.regions, "terminal": model.terminals, "branch": model.branches}
    for key, entries in users.items():
        uses += [((key, i, "material"), own.label, own.material) for i, own in enumerate(entries)]
    return [(place, label, material) for place, label, material in uses if material is not None]


def input_files(model: Model) -> list[pathlib.Path]:
    """The other files that a model reads, as it names them: relative to its own file, unless absolute."""
    materials = [*model.materials.values(), *(material for _, _, material in _material_uses(model))]
    named: list[object] = [model.file, *(getattr(material, "bh", None) for material in materials)]
    return list(dict.fromkeys(pathlib.Path(name) for name in named if isinstance(name, str | os.PathLike)))


def _plain(value: Any) -> Any:
    if type(value) is float:  # most are, and the checks below are slow
        return value
    if isinstance(value, Table):
        fields = type(value).model_fields
        stated = [name for name, own in value if name in value.model_fields_set and own is not None]
        return {
            str(fields[n].validation_alias or n): _plain(getattr(value, n)) for n in stated if not fields[n].exclude
        }
    if isinstance(value, Shape | TemperatureTable | BHTable):
        return _plain(shape_table(value) if isinstance(value, Shape) else vars(value))
    if isinstance(value, Mapping):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(part) for part in value]
    if isinstance(value, pathlib.PurePath):
        return value.as_posix()
    return value.item() if isinstance(value, np.generic) else value


class Resolved:
    """A model with plain numbers only: lengths in its unit, temperatures in kelvin, all else in SI."""

    def __init__(
        self, given: Model | Mapping[str, Any], line_of: Callable[[Location], int | None] | None = None
    ) -> None:
        """Raises one InputError with every mistake; `line_of` places them in a file."""
        keys = dict(given)
        self.scope, mistakes = _scope(keys)
        location = keys.get("location")
        try:
            self.model = Model.model_validate(given, context=self.scope)
        except ValidationError as error:
            mistakes += describe(error, given, Model)
        else:
            mistakes += self._material_mistakes()
            mistakes += [((), problem) for problem in broken_rules(self.model)]
        if mistakes:
            lines = [line_of(place) if line_of and place else None for place, _ in mistakes]
            texts = [f"line {line}: {text}" if line else text for line, (_, text) in zip(lines, mistakes, strict=True)]
            raise InputError(*dict.fromkeys(texts), file=location)

    def material(self, material: str | Material) -> Material:
        return find_material(material, self.model.materials, self.scope)

    def _material_mistakes(self) -> list[tuple[Location, str]]:
        mistakes = []
        for place, label, material in _material_uses(self.model):
            try:
                problems = list(material_rules(self.material(material), self.model.physics, place[0] == "branch"))
            except ValueError as error:
                problems = [str(error)]
            mistakes += [(place, f"{label}: {problem}") for problem in problems]
        return mistakes


def _scope(keys: Mapping[str, Any]) -> tuple[Scope, list[tuple[Location, str]]]:
    version, location = keys.get("format", FORMAT), keys.get("location")
    if isinstance(version, int) and not 1 <= version <= FORMAT:
        advice = "; a newer Fieldbound is needed" if version > FORMAT else ""
        raise InputError(f"format {version} is not one that this version reads (up to {FORMAT}){advice}", file=location)

    def chosen(key: str, default: str) -> str:
        try:
            return _choice(key)(keys.get(key, default))
        except ValueError:
            return default  # validation reports it

    scope = Scope(
        physics=chosen("physics", ""),
        space=chosen("space", "planar"),
        unit=units.LENGTHS[chosen("unit", "m")],
        datum=units.ZERO_CELSIUS * (chosen("temperature_unit", "K") == "degC"),
        folder=pathlib.Path(location).parent if location else pathlib.Path(),
    )
    given = keys.get("parameters")
    wrong = scope.define(given) if isinstance(given, Mapping) and len(given) <= MOST_ENTRIES else {}
    try:
        scope.depth = None if keys.get("depth") is None else scope.number(keys["depth"], "m") * scope.unit
    except ValueError:
        scope.depth = None  # validation reports it
    return scope, [(("parameters", name), f"parameter '{name}': {text}") for name, text in wrong.items()]
