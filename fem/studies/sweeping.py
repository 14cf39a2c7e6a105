"""From a model and its cases to a study."""

from __future__ import annotations

import math
import os
import platform
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from fem.errors import InputError
from fem.model.model import Model, Resolved
from fem.results.storage import strict_json
from fem.settings import check_settings
from fem.studies import folder as stored
from fem.studies.case_tables import CaseTable
from fem.studies.job import Job
from fem.studies.journal import Journal
from fem.studies.local import run_locally, usable_cores
from fem.studies.outcome import FAILED, Outcome
from fem.studies.parameters import Parameters, abscissa
from fem.studies.plan import Plan, plan_of
from fem.studies.study import Study
from fem.studies.variation import Value

MOST_JOBS = 1024

_Cases = Mapping[str, Mapping[str, Value]]
_Runner = Callable[[Job, _Cases, Callable[[str, Outcome], None]], None]


def sweep(
    model: Model,
    vary: Mapping[str, str | Iterable[Value]] | None = None,
    *,
    cases: CaseTable | None = None,
    samples: int | None = None,
    sampling: str = "lhs",
    seed: int = 0,
    tolerance: float | None = None,
    method: str = "fem",
    jobs: int | None = None,
    scheduler: Any = None,
    time_limit: float | None = None,
    out: str | os.PathLike[str] | None = None,
    fields: bool = False,
    plot: str | Sequence[str] | bool = True,
    against: str | None = None,
    allow_scripts: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Study:
    """Solve a model for many values of its parameters. A case that fails becomes a row that says why.

    `vary` gives each parameter its values, or the text that `--vary` takes. `cases` is a CSV file, a data frame or a
    list of dictionaries. `scheduler` is a Dask address or client. With `out`, the study is written to that folder and
    resumes from it; without, nothing is kept. `progress` is called with the number of cases done and of all, first
    with those found done.
    """
    try:
        check_settings(tolerance, method)
        runner = _runner(jobs, scheduler)
        if fields and out is None:
            raise InputError("fields need a folder to be written to: give out")
        if time_limit is not None and not 0 < time_limit < math.inf:
            raise InputError(f"the time limit must be a number of seconds above 0, not {time_limit:g}")
        plan = plan_of(model, vary or {}, cases, samples, sampling.lower(), seed)
        if against:
            abscissa(against, dict.fromkeys(model.parameters, np.ones(1)))
    except InputError as error:
        raise error.within(model.location) from None
    # The model's own limit ends refinement in good order; this one is for a solve that never looks at the clock.
    limit = time_limit or 2 * Resolved(model).model.limits.time + 60
    job = Job.of(
        model, tolerance=tolerance, method=method, allow_scripts=allow_scripts, fields=fields, time_limit=limit
    )
    keys = [job.key(case.values) for case in plan.cases]
    record = _record(model, plan, job, keys)
    record["run"] |= {"sampling": sampling.lower(), "seed": int(seed)} if samples else {}
    record["plot"] = [] if isinstance(plot, bool) else [plot] if isinstance(plot, str) else list(plot)
    record["against"] = against
    if out is None:
        journal = Journal(None, set(keys))
        _solve_missing(job, plan, keys, journal, None, runner, progress)
        return Study(record, journal.get)
    folder = Path(out)
    with stored.holding(folder):
        journal = Journal(folder / stored.JOURNAL, set(keys))
        stored.begin(folder, record)
        try:
            _solve_missing(job, plan, keys, journal, folder, runner, progress)
        except BaseException:
            with suppress(OSError):
                Study(record, journal.get).to_csv(folder / stored.TABLE)
            raise
        study = Study(record, journal.get)
        study.to_csv(folder / stored.TABLE)
        if plot and any(status != FAILED for status in study["status"]):
            _save_picture(study, record["plot"], folder)
    return study


def _runner(jobs: int | None, scheduler: Any) -> _Runner:
    if scheduler is None:
        if jobs is not None and not (isinstance(jobs, Integral) and 1 <= jobs <= MOST_JOBS):
            raise InputError(f"jobs must be from 1 to {MOST_JOBS}, not {jobs}")
        return partial(run_locally, jobs=jobs or usable_cores())
    if jobs is not None:
        raise InputError("give jobs or a scheduler, not both: a cluster runs one case on each of its threads")
    from fem.studies.cluster import run_on_cluster

    return partial(run_on_cluster, scheduler=scheduler)


def _record(model: Model, plan: Plan, job: Job, keys: Sequence[str]) -> dict[str, Any]:
    parameters = Parameters(model)
    names = list(dict.fromkeys([*plan.varied, *model.parameters]))
    stated = {name: {case.values[name]: None for case in plan.cases if name in case.values} for name in plan.varied}
    cases = []
    for case, key in zip(plan.cases, keys, strict=True):
        numbers = parameters.numbers(case.values)
        label = {"label": case.label} if case.label else {}
        cases.append({"key": key, "parameters": strict_json([numbers[name] for name in names]), **label})
    versions = {"fieldbound": job.program, "python": platform.python_version()}
    return {
        "model": strict_json(dict(job.table)),
        "run": {"versions": versions, "method": job.method, "tolerance": job.tolerance},
        "varied": list(plan.varied),
        "sampled": list(plan.sampled),
        "fields": job.fields,
        "units": {name: parameters.unit(name, stated.get(name, ())) for name in names},
        "cases": cases,
    }


def _solve_missing(
    job: Job,
    plan: Plan,
    keys: Sequence[str],
    journal: Journal,
    folder: Path | None,
    runner: _Runner,
    progress: Callable[[int, int], None] | None,
) -> None:
    def is_done(key: str) -> bool:
        """A failure may have been the machine's, and is tried again; a time limit would only be spent again."""
        if (outcome := journal.get(key)) is None:
            return False
        if outcome.status == FAILED:
            return outcome.cause == "time" and outcome.seconds >= job.time_limit
        return not (job.fields and folder) or stored.has_fields(folder, key)

    missing = {key: case.values for key, case in zip(keys, plan.cases, strict=True) if not is_done(key)}
    rows_of = Counter(keys)
    done = sum(key not in missing for key in keys)

    def finish(key: str, outcome: Outcome) -> None:
        nonlocal done
        earlier = journal.get(key)
        # A case that was solved again only for its fields keeps its numbers if that fails.
        if outcome.status != FAILED or earlier is None or earlier.status == FAILED:
            journal.add(key, outcome)
        if folder:
            stored.save_fields(folder, key, outcome.files)
        done += rows_of[key]
        if progress:
            progress(done, len(keys))

    if progress:
        progress(done, len(keys))
    if missing:
        runner(job, missing, finish)


def _save_picture(study: Study, names: Sequence[str], folder: Path) -> None:
    from fem.pictures.style import save_figure

    try:
        figure = study.figure(*names)
    except InputError as error:
        kept = f"{stored.TABLE} is written, and its cases need not be solved again"
        raise InputError(f"plot: {error}", kept, file=folder) from None
    save_figure(figure, folder / stored.PICTURE, dpi=110)
