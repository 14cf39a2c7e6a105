"""How many threads a solve uses: as many as BLAS may, which is one during a 2D solve."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

_LOCK, _LIMIT, _HOLDERS = threading.Lock(), ExitStack(), set[object]()


@cache
def _libraries() -> Any:
    from cvxopt import cholmod  # noqa: F401  # brings a BLAS of its own, which must be loaded to be found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def allowed_threads() -> int:
    """BLAS's number, so that one setting of the user's, or of a study's, limits everything."""
    return max((int(own["num_threads"]) for own in _libraries().select(user_api="blas").info()), default=1)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Small matrices lose more by waking threads than they gain. The last solve to end puts the setting back."""
    holder = object()
    with _LOCK:
        if not _HOLDERS and os.environ.get("OPENBLAS_NUM_THREADS") != "1":
            _LIMIT.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _HOLDERS.add(holder)
    try:
        yield
    finally:
        with _LOCK:
            _HOLDERS.remove(holder)
            if not _HOLDERS:
                _LIMIT.close()
