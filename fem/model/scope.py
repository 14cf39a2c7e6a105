"""What the numbers of one model mean: its units and the values of its parameters."""

from __future__ import annotations

import graphlib
import keyword
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from fem.model import units
from fem.model.expressions import CONSTANTS, COORDINATES, Expression, Formula

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"([-+]?(?>{_NUMBER}))\s*((?:[^\W\d_]|[°%]).*)", re.ASCII | re.DOTALL)
_LENGTH = re.compile(rf"(?<![\w.])((?>{_NUMBER}))\s*({'|'.join(units.LENGTHS)})\b(?!\s*\^)")
_FRACTION = re.compile(r"([-+]?\d+)/(\d+)\s*([a-z]+)$")
_DIVIDED = re.compile(rf"(?<![\w.])(?>{_NUMBER})\s*/\s*{_LENGTH.pattern}")
_expression = lru_cache(1024)(Expression)  # each case of a study has the same ones


class UnknowableError(ValueError):
    """A value rests on a parameter whose own mistake is already reported."""


@dataclass
class Scope:
    physics: str = ""
    space: str = "planar"
    unit: float = 1.0
    """Metres per bare length."""
    datum: float = 0.0
    """The bare temperature 0, in kelvin."""
    folder: Path = Path()
    depth: float | None = None
    """In metres."""
    parameters: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    _quantities: dict[str, tuple[float, str]] = field(default_factory=dict)
    _broken: set[str] = field(default_factory=set)

    @property
    def dim(self) -> int:
        return 3 if self.space == "3d" else 2

    def define(self, given: Mapping[str, Any]) -> dict[str, str]:
        """Evaluate the parameters, which may use each other in any order. Returns the mistakes by name."""
        mistakes, needs = {}, {}
        for name, value in given.items():
            try:
                if not (name.isidentifier() and name.isascii()) or keyword.iskeyword(name):
                    raise ValueError("a name must be letters, digits and _, and not a keyword such as 'in' or 'lambda'")
                if name in COORDINATES or name in CONSTANTS:
                    raise ValueError(f"'{name}' already means a coordinate or a constant")
                parsed = self._parse(value)
                needs[name] = parsed.names & set(given) if isinstance(parsed, Expression) else frozenset()
            except ValueError as error:
                mistakes[name] = str(error)
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            self._broken = set(given)
            return {**mistakes, error.args[1][0]: "it depends on itself: " + " <- ".join(error.args[1])}
        self._broken = set(mistakes)
        for name in (name for name in order if name in needs):
            try:
                self.parameters[name] = self._parameter(name, given[name])
            except ValueError as error:
                self._broken.add(name)
                if not isinstance(error, UnknowableError):
                    mistakes[name] = str(error)
        self.parameters = {name: self.parameters[name] for name in given if name in self.parameters}
        return mistakes

    def _parameter(self, name: str, value: Any) -> float:
        parsed = self._parse(value)
        if not isinstance(parsed, tuple):
            return self._plain(parsed, infinite=True)
        self._quantities[name] = parsed
        number, kind = units.to_si(*parsed)
        return self._in_unit(number) if kind == "m" else number - self.datum if kind == "K" else number

    def _in_unit(self, metres: float) -> float:
        # Without this rounding, "0.25 mm" would not be 250 um.
        return float(f"{metres / self.unit:.15g}")

    def _parse(self, value: Any) -> float | tuple[float, str] | Expression:
        if isinstance(value, bool) or not isinstance(value, int | float | str | np.number):
            raise ValueError(f"a number is needed, not {_described(value)}")
        if not isinstance(value, str):
            return float(str(value))
        text = units.spelled_plainly(value)
        if fraction := _FRACTION.match(text[:200]):
            if not (float(fraction[2]) and fraction[3] in units.LENGTHS):
                raise ValueError(f"'{text}' is ambiguous; write the fraction as a decimal")
            return float(fraction[1]) / float(fraction[2]), fraction[3]
        if _DIVIDED.search(text[:2000]):
            raise ValueError(f"'{text}' is ambiguous; write the fraction as a decimal, or put the length in ( )")
        quantity, length = _QUANTITY.fullmatch(text[:200]), _LENGTH.match(text.lstrip("+-")[:200])
        if quantity and not (length and length.end() < len(text.lstrip("+-"))):
            return float(quantity[1]), quantity[2]
        if len(text) < 2000:
            text = _LENGTH.sub(lambda found: f"({self._in_unit(float(found[1]) * units.LENGTHS[found[2]])!r})", text)
        return _expression(text)

    def _plain(self, parsed: float | Expression, infinite: bool = False) -> float:
        if isinstance(parsed, Expression):
            if parsed.names & self._broken:
                raise UnknowableError
            if parsed.names & set(COORDINATES):
                raise ValueError(f"'{parsed.text}' depends on position, which only boundary values and densities may")
            self._note_temperatures(parsed)
        number = float(parsed.evaluate(self.parameters)) if isinstance(parsed, Expression) else parsed
        meant = infinite and (not isinstance(parsed, Expression) or any(
            name == "inf" or math.isinf(self.parameters.get(name, 0)) for name in parsed.names
        ))  # fmt: skip
        if math.isnan(number) or (math.isinf(number) and not meant):
            raise ValueError(f"'{parsed.text if isinstance(parsed, Expression) else parsed}' is not a finite number")
        return number

    def number(self, value: Any, unit: str, infinite: bool = False) -> float:
        """In SI, except that a length ("m") is in the model's unit."""
        parsed = value if type(value) is float else self._parse(value)
        if isinstance(parsed, Expression) and parsed.text in self._quantities:
            parsed = self._quantities[parsed.text]
        if isinstance(parsed, tuple):
            number = self._plain(units.convert(*parsed, unit))
            return self._in_unit(number) if unit == "m" else number
        number = self._plain(parsed, infinite)
        if isinstance(parsed, Expression) and unit != "m":
            self._note_lengths(parsed, number)
        return number + self.datum if unit == "K" else number

    def _note_lengths(self, expression: Expression, number: float) -> None:
        lengths = [name for name in expression.names if self._quantities.get(name, (0, ""))[1] in units.LENGTHS]
        doubled = {**self.parameters, **{name: 2 * self.parameters[name] for name in lengths}}
        if self.unit != 1 and lengths and not math.isclose(float(expression.evaluate(doubled)), number):
            listed = ", ".join(f"{name} = {self.parameters[name]:g}" for name in sorted(lengths))
            self.notes.append(
                f"'{expression.text}' is {number:g}: lengths count in the model's unit ({listed}), not in m"
            )

    def _note_temperatures(self, expression: Expression) -> None:
        """10 K is a temperature, -263.15 degC, also where a difference was meant."""
        own = "degC" if self.datum else "K"
        for name in sorted(expression.names - {expression.text}):
            if self._quantities.get(name, (0, ""))[1] in {"K", "degC", "degF"} - {own}:
                self.notes.append(
                    f"in '{expression.text}', {name} counts as the temperature {self.parameters[name]:g} {own}; "
                    "give a difference of temperatures as a bare number"
                )

    def total(self, value: Any, unit: str) -> float:
        """A planar model's total may also be given per metre."""
        try:
            return self.number(value, unit)
        except ValueError as error:
            if self.space != "planar":
                raise
            try:
                return self.number(value, f"{unit}/m") * (self.depth or 1)
            except ValueError:
                raise error from None

    def distribution(self, value: Any, unit: str) -> float | Formula:
        """A number, or a formula if it depends on position."""
        parsed = self._parse(value)
        if not (isinstance(parsed, Expression) and parsed.names & set(COORDINATES)):
            return self.number(value, unit)
        if parsed.names & self._broken:
            raise UnknowableError
        if self.dim == 2 and "z" in parsed.names:
            raise ValueError("a 2D model has only x and y (in axisymmetry x is r and y is z)")
        parsed.evaluate({**self.parameters, **dict.fromkeys(COORDINATES, 1.0)})
        return Formula(parsed, dict(self.parameters), self.datum if unit == "K" else 0.0)


def _described(value: Any) -> str:
    return "a list" if isinstance(value, list | tuple) else "a table" if isinstance(value, dict) else repr(value)[:40]
