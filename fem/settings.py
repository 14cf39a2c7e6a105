"""Checking a solve's tolerance and method, without loading a solver."""

from __future__ import annotations

from fem.errors import InputError, suggestion
from fem.methods import VARIANTS
from fem.model.model import TOLERANCES


def check_settings(tolerance: float | None, method: str) -> None:
    """Refuse what is wrong for any model."""
    if tolerance is not None and not TOLERANCES["least"] <= tolerance <= TOLERANCES["most"]:
        raise InputError(f"tolerance must be from {TOLERANCES['least']:g} to {TOLERANCES['most']:g}, not {tolerance:g}")
    known = ["fem", *VARIANTS, *(f"{name}:{own}" for name, variants in VARIANTS.items() for own in variants)]
    if method.lower() not in known:
        raise InputError(f"unknown method '{method}'" + suggestion(method, known))
