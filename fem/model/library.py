"""Materials by name: the model's own, and those of materials.toml, where each value has its source."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from fem.errors import InputError, suggestion
from fem.model.material import Material
from fem.model.scope import Scope


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).casefold()


@cache
def _file() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("materials.toml").read_text(encoding="utf-8"))


@cache
def library() -> dict[str, dict[str, tuple[Any, str]]]:
    """For each material and property, the value and its source."""
    sources = _file()["sources"]
    return {
        name: {key: (given[0], sources[given[1]]) for key, given in entry.items() if key != "aliases"}
        for name, entry in _file()["materials"].items()
    }


def aliases() -> dict[str, list[str]]:
    return {name: entry.get("aliases", []) for name, entry in _file()["materials"].items()}


@cache
def _names() -> dict[str, str]:
    return {_key(own): name for name, others in aliases().items() for own in (name, *others)}


def library_name(wanted: str, also_known: Iterable[str] = ()) -> str:
    if name := _names().get(_key(wanted)):
        return name
    known = [*also_known, *aliases(), *(other for others in aliases().values() for other in others)]
    raise InputError(f"unknown material '{wanted}'" + suggestion(wanted, known))


def find_material(material: str | Material, own: Mapping[str, Material], scope: Scope) -> Material:
    """With the properties of its bases filled in. The model's own names hide the library's."""
    if isinstance(material, Material):
        if material.base is None:
            return material
        stated = {key: value for key, value in material if value is not None}
        # Either way to state the magnetisation replaces the other.
        stated = {"permeability": None, "bh": None} | stated if {"permeability", "bh"} & set(stated) else stated
        return find_material(material.base, own, scope).model_copy(update={**stated, "base": None})
    for name in sorted(own, key=lambda name: name != material):
        if _key(name) == _key(material):
            return find_material(own[name], {other: own[other] for other in own if other != name}, scope)
    values = {key: value for key, (value, _) in library()[library_name(material, own)].items()}
    return Material.model_validate(values, context=Scope(scope.physics, scope.space))
