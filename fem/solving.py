"""From a model to its result."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any

from fem.core.linear import ConditioningError
from fem.core.memory import keep_freed_memory
from fem.core.threads import one_blas_thread
from fem.errors import InputError
from fem.model.model import Model, Resolved
from fem.physics.run import DEFAULT_TOLERANCE, Run
from fem.results.result import Result
from fem.settings import check_settings
from geometry.errors import GeometryError

# Each module has `solve(run) -> Result`, and is loaded only when a model needs it.
_DRIVERS = {
    "electrothermal": "fem.physics.scalar.joule",
    "magnetostatic": "fem.physics.magnetic.driver",
    "transmission_line": "fem.physics.lines.driver",
}
_SCALAR, _LOSSY = "fem.physics.scalar.driver", "fem.physics.lossy"
_METHODS = {"bem": "fem.methods.bem", "moments": "fem.methods.moments", "grid": "fem.methods.grid"}


def solve(
    model: Model,
    tolerance: float | None = None,
    *,
    method: str = "fem",
    allow_scripts: bool = False,
    progress: Callable[[Mapping[str, Any]], None] | None = None,
) -> Result:
    """Solve a model; nothing is written. If a limit comes before the tolerance, `converged` is false.

    `method` is "fem" or a second opinion, with its variant after a colon. `allow_scripts` lets the model's `file` be a
    gmsh script, which can run any command. `progress` is called with each row of the refinement's history.
    """
    return solve_with(Run, model, tolerance, method, allow_scripts, progress)


def solve_with(
    kind: type[Run],
    model: Model,
    tolerance: float | None,
    method: str,
    allow_scripts: bool,
    progress: Callable[[Mapping[str, Any]], None] | None,
) -> Result:
    """With another kind of run, such as one that stops before anything is solved."""
    try:
        check_settings(tolerance, method)
        keep_freed_memory()
        resolved = Resolved(model)
        tolerance = tolerance or resolved.model.tolerance or DEFAULT_TOLERANCE[model.dim]
        run = kind(model, resolved, tolerance, method.lower(), allow_scripts, progress)
        driver = importlib.import_module(_driver(resolved.model, run.method))
        with one_blas_thread() if model.dim == 2 and run.method == "fem" else nullcontext():
            result: Result = driver.solve(run)
    except InputError as error:
        raise error.within(model.location) from None
    except GeometryError as error:
        raise InputError(str(error), file=model.location) from None
    except ConditioningError:
        raise InputError(
            "the materials' coefficients, or the sizes of the shapes, span more than double precision can resolve; "
            "make a very good conductor a floating terminal, and give a very poor one the coefficient 0",
            file=model.location,
        ) from None
    return result


def _driver(model: Model, method: str) -> str:
    if method != "fem":
        return _METHODS[method.partition(":")[0]]
    lossy = model.physics == "electrostatic" and model.frequency is not None
    return _LOSSY if lossy else _DRIVERS.get(model.physics, _SCALAR)
