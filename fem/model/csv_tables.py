"""Tables of numbers as spreadsheets, instruments and people save them."""

from __future__ import annotations

import csv
import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from fem.errors import InputError
from fem.model import units
from fem.model.text import read_text

MOST_ROWS, MOST_COLUMNS = 200_000, 1000

_Row = tuple[int, list[str]]
"""A line's number, and its cells."""

_AS_TYPED = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: "-", 0xA0: " ", 0x202F: " "}
_COMMENT = re.compile(r'\s*"?(?:#(?![A-Z/0]+[!?]|N/A)|%|//|!|```)')  # #DIV/0! is a spreadsheet's failed cell
_LEADING_NUMBER = re.compile(r"[-+]?[.,]?\d(?:[\d.,]|[ '](?=\d{3}(?!\d)))*(?:[eE][-+]?\d+)?")
_NAME_AND_UNIT = re.compile(r"(.+?)\s*(?:/?\s*\((.*)\)|/?\s*\[(.*)\]|(?:\sin\s|/|,)\s*(.+))")
# A quoted cell over a few lines. One that goes on like a row of numbers is more likely a stray quote.
_WRAPPED = re.compile(
    r'(?<![^\n,;|\t])"(?:[^"\n]|"")*+'
    r'(?:\n(?![ \t]*+[-+.]?\d[\d.eE+-]*+[,;|\t ]++[-+.\d])(?:[^"\n]|"")*+){1,9}"(?![^\n,;|\t])'
)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class TextTable:
    """Every row has a cell for each name. Without a header, the names are empty."""

    path: Path
    names: list[str]
    units: list[str]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str = ","

    def number(self, row: int, column: int) -> float:
        """The finite number in a cell, in the column's unit. Anything else raises InputError."""
        text = self.text(row, column)
        try:
            if _LEADING_NUMBER.fullmatch(text) and math.isfinite(number := float(text)):
                return number
        except ValueError:
            pass
        raise self._mistake(row, column, "is not a number")

    def text(self, row: int, column: int) -> str:
        """A cell as the model file would spell it: "0,25 mm" becomes "0.25 mm"."""
        cell = self.rows[row][column]
        if not (found := _LEADING_NUMBER.match(cell)):
            return cell
        digits = found[0]
        mark = self._mark_of(digits)
        if mark is None:
            cause = "could hold a decimal mark or a thousands separator; save the numbers without thousands separators"
            raise self._mistake(row, column, cause)
        whole, _, fraction = digits.partition(mark)
        if re.search(r"[., ']", whole) and not re.fullmatch(r"[-+]?\d{1,3}(?:[., ']\d{3})+", whole):
            raise self._mistake(row, column, "is not a number")
        return re.sub(r"[., ']", "", whole) + ("." + fraction if mark in digits else "") + cell[found.end() :]

    def _mark_of(self, digits: str) -> str | None:
        """The decimal mark of one number. That of 1,234 follows from the other numbers, or not at all."""
        if not _EITHER_WAY.fullmatch(digits):
            return _decimal_mark(digits) or "."
        own, other = (",", ".") if "," in digits else (".", ",")
        marks, grouped = self._habits
        if other in marks:
            return other if grouped and own not in marks else None
        return own if own in marks or own == "." or self.delimiter == ";" else None

    @cached_property
    def _habits(self) -> tuple[set[str], bool]:
        """The decimal marks that the numbers leave no doubt about, and whether any of them has its digits grouped."""
        found = (_LEADING_NUMBER.match(cell) for row in self.rows for cell in row)
        clear = {match[0] for match in found if match and not _EITHER_WAY.fullmatch(match[0])}
        grouped = any(digits.count(".") + digits.count(",") > 1 for digits in clear)
        return set(map(_decimal_mark, clear)), grouped

    def _mistake(self, row: int, column: int, cause: str) -> InputError:
        cell, name = self.rows[row][column], self.names[column] or column + 1
        what = f"'{cell[:40]}' {cause}" if cell else "the cell is empty"
        return InputError(f"line {self.lines[row]}, column {name}: {what}", file=self.path)


def read_table(path: Path) -> TextTable:
    """The table in a text file, below any title and comments."""
    lines = _lines(read_text(path).translate(_AS_TYPED))
    if len(lines) > MOST_ROWS + 1000:
        raise InputError(f"has more than {MOST_ROWS} rows", file=path)
    content = [(number, line) for number, line in lines if line.strip(' \t,;|"') and not _COMMENT.match(line)]
    if content and (stated := re.fullmatch(r'"?sep=(.)"?', content[0][1], re.IGNORECASE)):
        delimiter, content = stated[1], content[1:]
    else:
        delimiter = _delimiter([line for _, line in content])
    rows = [(number, _cells(line, delimiter, number, path)) for number, line in content]
    first = _first_of_data(rows)
    above, data = rows[:first], rows[first:]
    if not data:
        raise InputError("has no rows of numbers" if rows else "is empty", file=path)
    if not above and data[0][0] > 1:  # NumPy writes its header as a comment
        number, line = lines[data[0][0] - 2]
        cells = _cells(line.lstrip("#%/! "), delimiter, number, path)
        above = [(number, cells)] if len(cells) == len(data[0][1]) and "```" not in line else []
    names, column_units = _header([cells for _, cells in above], len(data[0][1]))
    for number, cells in data:
        if len(cells) > len(names):
            hint = "; with decimal commas, separate the columns by semicolons" if delimiter == "," else ""
            raise InputError(f"line {number} has {len(cells)} cells for {len(names)} columns{hint}", file=path)
    used = [i for i, name in enumerate(names) if name or any(cells[i : i + 1] not in ([], [""]) for _, cells in data)]
    body = [[cells[i] if i < len(cells) else "" for i in used] for _, cells in data]
    return TextTable(
        path, [names[i] for i in used], [column_units[i] for i in used], body, [number for number, _ in data], delimiter
    )


def _lines(text: str) -> list[tuple[int, str]]:
    """With their numbers. A cell that a spreadsheet has wrapped is put on one line."""
    lines, number = [], 1
    for line in _WRAPPED.sub(lambda cell: cell[0].replace("\n", "\r"), text).split("\n"):
        lines.append((number, line.replace("\r", " ")))
        number += 1 + line.count("\r")
    return lines


def _decimal_mark(digits: str) -> str:
    """The last point or comma; if that sign is repeated, it separates thousands and the mark is the other one."""
    signs = re.findall(r"[.,]", digits)
    if not signs:
        return ""
    return signs[-1] if signs.count(signs[-1]) == 1 else ".,".replace(signs[-1], "")


def _delimiter(lines: list[str]) -> str:
    """Judged by the last lines, since a title may hold any sign. Commas come last: they may be decimal marks."""
    last = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in lines[-20:]]
    numeric = [line for line in last if re.search(r"(?:^|[\s,;|])[-+.]?\d", line)] or last
    for sign in "\t;|":
        if 2 * sum(sign in line for line in numeric) > len(numeric):
            return sign
    if numeric and all(re.fullmatch(r"(?:[-+]?[.,]?\d[\d.,eE+-]*(?<!,)(?: +|$)){2,}+", line) for line in numeric[1:]):
        return " " if len(numeric) > 1 else ","
    one_name = len(lines) > 1 and re.fullmatch(r"[^\W\d]\w*(?:\s*[(\[].*)?", lines[0].strip()) and "," not in lines[0]
    return ";" if one_name and all(re.fullmatch(r"[-+]?\d+(?:,\d+)?[^,]*", line) for line in lines[1:]) else ","


def _cells(line: str, delimiter: str, number: int, path: Path) -> list[str]:
    if delimiter == " ":
        line = re.sub(r" (?=[(\[])", "", " ".join(line.split()))
    try:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error as error:
        raise InputError(f"line {number}: {error}", file=path) from None
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > MOST_COLUMNS:
        raise InputError(f"line {number} has more than {MOST_COLUMNS} columns", file=path)
    return cells


def _first_of_data(rows: list[_Row]) -> int:
    """The first row with a number, passing over details such as "Temperature, 20" that a header follows."""
    numeric = [[bool(_LEADING_NUMBER.match(cell)) for cell in cells if cell] for _, cells in rows]
    width = next((len(row) for row in reversed(numeric) if any(row)), 0)
    last_header = max((i for i, row in enumerate(numeric[:-1]) if len(row) >= width and not any(row)), default=-1)
    for i, row in enumerate(numeric):
        if any(row) and (i > last_header or (row[0] and len(row) >= width)):
            return i
    return min(1, len(rows))


def _header(above: list[list[str]], width: int) -> tuple[list[str], list[str]]:
    if not above or (len(above[-1]) == 1 < width and not _is_unit(above[-1][0])):
        return [""] * width, [""] * width
    if len(above) > 1 and len(above[-2]) >= max(width, len(above[-1])) and all(map(_is_unit, above[-1])):
        below = [cell.strip("()[] ").removeprefix("-") for cell in above[-1]] + [""] * len(above[-2])
        names, own = _header(above[-2:-1], width)
        return names, [unit or units.spelled_plainly(other) for unit, other in zip(own, below, strict=False)]
    matches = [(cell, _NAME_AND_UNIT.fullmatch(cell[:200])) for cell in above[-1]]
    names = [match[1] if match else cell for cell, match in matches]
    found = [(match[2] or match[3] or match[4] or "").strip() if match else "" for _, match in matches]
    return names, ["" if unit == "-" else units.spelled_plainly(unit) for unit in found]


def _is_unit(cell: str) -> bool:
    """H and B are columns far more often than henries and bytes."""
    if not cell or cell == "-" or cell[0] + cell[-1] in ("()", "[]"):
        return True
    return cell not in ("H", "B") and all(map(units.is_common, re.split(r"[/*]", units.spelled_plainly(cell))))
