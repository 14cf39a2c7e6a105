"""Design to a target: the value of one parameter at which a quantity has a given value."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from fem.errors import InputError
from fem.model.model import Model, Resolved
from fem.model.scope import Scope
from fem.model.units import ZERO_CELSIUS
from fem.physics.run import DEFAULT_TOLERANCE
from fem.results.engineering import with_uncertainty
from fem.results.quantity import Quantity
from fem.results.result import Result
from fem.settings import check_settings
from fem.solving import solve
from fem.studies.bracket import Bracket, Trial
from fem.studies.entries import Entry, entries, names_meant
from fem.studies.parameters import Parameters
from fem.studies.summary import as_shown, in_celsius
from fem.studies.variation import Value, as_value, measure, span, with_unit

MOST_SOLVES = 40
_LOOSE = {2: 3e-3, 3: 3e-2}
_WIDENINGS = 4


def find(
    model: Model,
    vary: Mapping[str, str | Sequence[Value]],
    target: Mapping[str, Value],
    *,
    tolerance: float | None = None,
    method: str = "fem",
    allow_scripts: bool = False,
    progress: Callable[[Mapping[str, Any]], None] | None = None,
) -> Result:
    """The result at the parameter value that meets a target, as in `find(model, {"w": (50, 500)}, {"z0": 50})`.

    `result.run["find"]` holds the interval on the parameter, and a row for each solve; `progress` is called with each.
    """
    try:
        check_settings(tolerance, method)
        if len(vary) != 1 or len(target) != 1:
            raise InputError("find takes one parameter to vary and one target")
        [(parameter, ends)], [(quantity, goal)] = vary.items(), target.items()
        model.with_parameters(**{parameter: 0.0})  # refuses an unknown name
        start, stop, unit = _range(parameter, ends, model)
        final = tolerance or Resolved(model).model.tolerance or DEFAULT_TOLERANCE[model.dim]

        def solved(at: float, within: float) -> Result:
            changed = model.with_parameters(**{parameter: with_unit(at, unit)})
            try:
                return solve(changed, within, method=method, allow_scripts=allow_scripts)
            except InputError as error:
                problems = (f"at {parameter} = {with_unit(at, unit)}: {problem}" for problem in error.problems)
                raise InputError(*problems, file=error.file) from None

        return _Search(model, parameter, unit, quantity, goal, final, solved, progress).run(start, stop)
    except InputError as error:
        raise error.within(model.location) from None


def _range(name: str, given: str | Sequence[Value], model: Model) -> tuple[float, float, str]:
    try:
        ends = given.split(":") if isinstance(given, str) else list(given)
        if len(ends) != 2:
            raise ValueError("give the two ends of the range, as FROM:TO")
        start, stop, unit = span(*map(as_value, ends))
        if start == stop:
            raise ValueError("the ends of the range are the same")
        Parameters(model).check(with_unit(start, unit))
    except (ValueError, TypeError) as error:
        raise InputError(f"vary {name}: {error}") from None
    return min(start, stop), max(start, stop), unit


@dataclasses.dataclass
class _Search:
    """Positions are in the unit that the range was given in."""

    model: Model
    parameter: str
    unit: str
    quantity: str
    goal: Value
    final: float
    solved: Callable[[float, float], Result]
    progress: Callable[[Mapping[str, Any]], None] | None
    rows: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    best: tuple[Trial, Result] | None = None
    """The nearest to the target of the solves at the final tolerance."""
    proven: set[Trial] = dataclasses.field(default_factory=set)
    entry: Entry = dataclasses.field(init=False)
    target: float = dataclasses.field(init=False)
    scale: float = dataclasses.field(init=False)
    """What the tolerance is relative to."""

    def run(self, start: float, stop: float) -> Result:
        loose = max(self.final, _LOOSE[self.model.dim])
        left, right = self._end(start, loose), self._end(stop, loose)
        change = abs(right.value - left.value)
        self.scale = min(abs(self.target) or change, change)
        if left.side(self.target) * right.side(self.target) > 0:
            missed = f": the range does not bracket {self._shown(self.target, 0)}"
            raise InputError(self._ends_gave(left, right) + missed)
        if change <= left.half_width + right.half_width + 1e-12 * abs(left.value):
            raise InputError(
                self._ends_gave(left, right) + f": the ends do not differ, so no {self.parameter} is singled out"
            )
        bracket = Bracket(left, right, self.target)
        self._close_in(bracket, loose)
        if self._is_met():
            self._enclose(bracket)
        return self._result(bracket)

    def _end(self, at: float, loose: float) -> Trial:
        trial = self._try(at, loose)
        return trial if trial.side(self.target) or loose == self.final else self._try(at, self.final)

    def _close_in(self, bracket: Bracket, loose: float) -> None:
        tolerance = loose
        while not self._is_met() and len(self.rows) < MOST_SOLVES:
            trial = self._try(bracket.guess(), tolerance if len(self.rows) < MOST_SOLVES - 1 else self.final)
            bracket.add(trial)
            # The next miss is about the square of this one, and the next solve should resolve it.
            wanted = 0.1 * ((trial.value - self.target) / self.scale) ** 2
            tolerance = min(tolerance, wanted) if wanted > 10 * self.final and trial.side(self.target) else self.final

    def _is_met(self) -> bool:
        """An exact quantity has no width to hit, and a tenth of the tolerance stands in."""
        if self.best is None:
            return False
        trial = self.best[0]
        return not trial.side(self.target) or abs(trial.value - self.target) <= 0.1 * self.final * self.scale

    def _enclose(self, bracket: Bracket) -> None:
        """A solve on each side of the answer, just far enough away for its interval to exclude the target."""
        assert self.best
        centre = self.best[0]
        for direction in (-1, 1):
            step = self._reach(bracket, centre)
            for _ in range(_WIDENINGS):
                end = bracket.left if direction < 0 else bracket.right
                if direction * (end.at - centre.at) <= 2 * step:
                    break
                bracket.add(self._try(centre.at + direction * step, self.final))
                step *= 3

    def _reach(self, bracket: Bracket, centre: Trial) -> float:
        width = max(2 * centre.half_width, 0.2 * self.final * self.scale)
        return max((abs(centre.value - self.target) + width) / bracket.slope(), 1e-13 * abs(centre.at))

    def _try(self, at: float, tolerance: float) -> Trial:
        at = measure(with_unit(at, ""))[0]
        result = self.solved(at, tolerance)
        known = {own.name: own for own in entries({n: q.to_record() for n, q in result.items()}, result.terminals)}
        try:
            name, *others = names_meant(self.quantity, {name: own.quantity for name, own in known.items()})
        except InputError as error:
            remarks = [warning for warning in result.warnings if self.quantity.partition("[")[0] in warning]
            raise InputError(f"target, at {self.parameter} = {with_unit(at, self.unit)}: {error}", *remarks) from None
        if others:
            raise InputError(f"target: '{self.quantity}' has several entries; name one, such as '{name}'")
        entry = self.entry = known[name]
        if not self.rows:
            self.target = self._target_in(entry)
        trial = Trial(at, entry.value, entry.lower, entry.upper)
        if entry.certainty == "bound":
            self.proven.add(trial)
        miss = abs(trial.value - self.target)
        if tolerance == self.final and (self.best is None or miss < abs(self.best[0].value - self.target)):
            self.best = trial, result
        row = {"at": result.parameters[self.parameter], "tolerance": tolerance}
        self.rows.append(row | {"value": entry.value, "lower": entry.lower, "upper": entry.upper})
        if self.progress:
            self.progress(self.rows[-1])
        return trial

    def _target_in(self, entry: Entry) -> float:
        celsius = in_celsius(entry.name, entry.unit, {"temperature_unit": self.model.temperature_unit})
        try:
            return Scope(datum=ZERO_CELSIUS * celsius).number(self.goal, "" if entry.unit == "1" else entry.unit)
        except ValueError as error:
            raise InputError(f"target {self.quantity}: {error}") from None

    def _shown(self, value: float, half_width: float) -> str:
        quantity = Quantity.around(value, half_width, self.entry.unit, False)
        own = as_shown(self.entry.name, quantity, {"temperature_unit": self.model.temperature_unit})
        return f"{with_uncertainty(float(own.value), float(own.half_width))} {own.unit}".strip()

    def _ends_gave(self, left: Trial, right: Trial) -> str:
        gave = [
            f"{self._shown(end.value, end.half_width)} at {self.parameter} = {end.at:.12g} {self.unit}".strip()
            for end in (left, right)
        ]
        return f"{self.entry.name} is {gave[0]} and {gave[1]}"

    def _result(self, bracket: Bracket) -> Result:
        assert self.best
        centre, result = self.best
        ends = [bracket.left, bracket.right]
        warnings, met = list(result.warnings), self._is_met()
        lower, upper = min(ends[0].at, centre.at), max(ends[1].at, centre.at)
        enclosed = all(end.side(self.target) for end in ends)
        if not enclosed:
            reach = self._reach(bracket, centre)
            lower, upper = (
                lower - reach * (not ends[0].side(self.target)),
                upper + reach * (not ends[1].side(self.target)),
            )
            warnings.insert(0, "the target is met at an end of the range, so the interval is extrapolated beyond it")
        if not met:
            warnings.append(
                f"the target was not met in {len(self.rows)} solves; the quantity may jump. " + self._ends_gave(*ends)
            )
        parameters = Parameters(self.model)
        lower, upper = (
            parameters.numbers({self.parameter: with_unit(at, self.unit)})[self.parameter] for at in (lower, upper)
        )
        found = {
            "parameter": self.parameter,
            "value": result.parameters[self.parameter],
            "lower": lower,
            "upper": upper,
            "unit": parameters.unit(self.parameter, [with_unit(1, self.unit)]),
            "certainty": "bound" if met and enclosed and self.proven.issuperset(ends) else "estimate",
            "quantity": self.entry.name,
            "target": self.target,
            "solves": self.rows,
        }
        return dataclasses.replace(
            result, converged=result.converged and met, warnings=warnings, run={**result.run, "find": found}
        )
