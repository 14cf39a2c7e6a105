"""B-H tables, as a model states them or as a CSV file holds them."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fem.errors import InputError
from fem.model import units
from fem.model.csv_tables import TextTable, read_table
from fem.model.schema import listed
from fem.model.scope import Scope

# No material's polarisation B - mu0 H comes near this many tesla.
_MOST_POLARISATION = 5.0
_NAMES = {"h": r"h|(magnetic)?(fieldstrength|fieldintensity|field)h?", "b": r"b|(magnetic)?(fluxdensity|induction)b?"}
_OERSTED = units.convert(1, "Oe", "A/m")
_UNITS = {
    "h": {"a/m": 1.0, "ka/m": 1e3, "a/cm": 1e2, "a/mm": 1e3, "a/in": 1 / 0.0254}
    | {"oe": _OERSTED, "oersted": _OERSTED, "koe": 1e3 * _OERSTED},
    "b": {"t": 1.0, "tesla": 1.0, "wb/m^2": 1.0, "wb/m2": 1.0, "mt": 1e-3, "g": 1e-4, "gauss": 1e-4, "kg": 0.1},
}


@dataclass(frozen=True)
class BHTable:
    """Points of a magnetisation curve: H in A/m and B in T."""

    h: Sequence[float]
    b: Sequence[float]


def read_bh(value: Any, scope: Scope) -> BHTable:
    if isinstance(value, str | os.PathLike):
        return _from_file(scope.folder / Path(value))
    columns = vars(value) if isinstance(value, BHTable) else value
    if not isinstance(columns, Mapping) or set(columns) != {"h", "b"}:
        raise ValueError("give { h = [...], b = [...] }, or the name of a CSV file")
    h, b = ([scope.number(own, unit) for own in listed(columns[key], key)] for key, unit in (("h", "A/m"), ("b", "T")))
    if len(h) != len(b):
        raise ValueError(f"h has {len(h)} entries and b has {len(b)}")
    return _checked(h, b, [f"row {row + 1}" for row in range(len(h))])


def _implausible(h: Sequence[float], b: Sequence[float]) -> int | None:
    """The first row that no material can have; else the last, if the table is less permeable than air throughout."""
    beyond = (row for row in range(len(h)) if b[row] - units.MU_0 * h[row] > _MOST_POLARISATION)
    return next(beyond, len(h) - 1 if h and b[-1] < 0.5 * units.MU_0 * h[-1] else None)


def _checked(h: Sequence[float], b: Sequence[float], places: Sequence[str]) -> BHTable:
    """From the origin on, without repeated rows."""

    def row_of(row: int) -> str:
        return f"{places[row]} (H = {h[row]:g} A/m, B = {b[row]:g} T)"

    if (wrong := _implausible(h, b)) is not None:
        cause = "the columns look swapped" if _implausible(b, h) is None else "check the units"
        raise ValueError(f"{row_of(wrong)} is like no material; {cause}")
    rows = [(0.0, 0.0)]
    noise = 1e-12 * max(map(abs, h), default=0), 1e-12 * max(map(abs, b), default=0)
    for row, point in enumerate(zip(h, b, strict=True)):
        steps = point[0] - rows[-1][0], point[1] - rows[-1][1]
        if abs(steps[0]) <= noise[0] and abs(steps[1]) <= noise[1]:
            continue
        if steps[0] <= noise[0] or steps[1] <= noise[1]:
            name = "H" if steps[0] <= noise[0] else "B"
            start = "; the curve starts at H = 0, B = 0 (a magnet has a remanence instead)" * (len(rows) == 1)
            raise ValueError(f"the table is not monotone: {name} does not rise at {row_of(row)}{start}")
        rows.append(point)
    if len(rows) < 2:
        raise ValueError("the table needs a point besides the origin")
    return BHTable(tuple(own for own, _ in rows), tuple(own for _, own in rows))


def _column_kind(name: str, unit: str) -> tuple[str, str] | None:
    """ "h" or "b" with the unit, from headers such as H (A/m), B_T, H_A_per_m and Flux density."""
    unit = re.sub(r"[_ ]per[_ ]", "/", unit.casefold()).replace(" ", "")
    for kind, pattern in _NAMES.items():
        if re.fullmatch(pattern, re.sub(r"[\W_]", "", name.casefold())):
            return kind, unit
    if not unit and (parts := re.fullmatch(r"([bh])[_ ](.+)", name.casefold())):
        return _column_kind(parts[1], parts[2])
    by_unit = (kind for kind, known in _UNITS.items() if unit in known)
    # A magnetisation or a polarisation has the same unit, and is something else.
    other = re.match(r"[jm]\b|polari[sz]ation|magneti[sz]ation", name.casefold())
    return None if other else next(((kind, unit) for kind in by_unit), None)


def _columns(table: TextTable) -> tuple[list[float], list[float]]:
    def column(number: int, size: float = 1.0) -> list[float]:
        return [size * table.number(row, number) for row in range(len(table.rows))]

    if not any(table.names):
        if len(table.names) == 2:
            one, other = column(0), column(1)
            fitting = [pair for pair in ((one, other), (other, one)) if _implausible(*pair) is None]
            if len(fitting) == 1:
                return fitting[0]
        raise ValueError("it is unclear which columns hold H and B; add a header such as H (A/m), B (T)")
    kinds = [_column_kind(name, unit) for name, unit in zip(table.names, table.units, strict=True)]
    found = []
    for kind, known in _UNITS.items():
        own = [(number, said[1]) for number, said in enumerate(kinds) if said and said[0] == kind]
        if len(own) != 1:
            raise ValueError(
                f"{len(own) or 'no'} columns of {', '.join(table.names)} hold {kind.upper()}; "
                "the header must name one of each, as in H (A/m), B (T)"
            )
        number, unit = own[0]
        if unit and unit not in known:
            raise ValueError(f"'{unit}' is not a known unit of {kind.upper()}; known: {', '.join(known)}")
        found.append(column(number, known.get(unit, 1.0)))
    return found[0], found[1]


def _from_file(path: Path) -> BHTable:
    table = read_table(path)
    try:
        return _checked(*_columns(table), [f"row {row + 1}, line {line}" for row, line in enumerate(table.lines)])
    except InputError:
        raise
    except ValueError as error:
        raise InputError(str(error), file=path) from None
