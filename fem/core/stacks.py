"""Inverses of many small matrices, where a call of LAPACK for each costs more than its arithmetic."""

from __future__ import annotations

import numpy as np

from geometry.arrays import Array

_ENTRIES_AT_ONCE = 100_000
_LARGEST_ACROSS_THE_STACK = 10


def cache_blocks(matrices: Array) -> list[slice]:
    """Runs of the stack that are short enough for the cache."""
    step = _ENTRIES_AT_ONCE // (matrices.shape[1] * matrices.shape[2]) + 1
    return [slice(start, start + step) for start in range(0, len(matrices), step)]


def definite_inverse(matrices: Array) -> Array:
    """Gauss-Jordan elimination, which needs no pivoting where the real part is positive definite."""
    if matrices.shape[1] > _LARGEST_ACROSS_THE_STACK:
        return np.linalg.inv(matrices)
    entries = matrices.transpose(1, 2, 0).copy()
    for k in range(len(entries)):
        column = entries[:, k].copy()
        entries[:, k], entries[k, k] = 0, 1
        row = entries[k] / column[k]
        entries -= column[:, None] * row
        entries[k] = row
    return entries.transpose(2, 0, 1).copy()


def lower_inverse(lower: Array) -> Array:
    """Of lower triangles: by halves, and the smallest of them row by row."""
    size, half = lower.shape[1], lower.shape[1] // 2
    if size > _LARGEST_ACROSS_THE_STACK:
        inverse = np.zeros_like(lower)
        inverse[:, :half, :half] = first = lower_inverse(lower[:, :half, :half])
        inverse[:, half:, half:] = second = lower_inverse(lower[:, half:, half:])
        inverse[:, half:, :half] = -(second @ (lower[:, half:, :half] @ first))
        return inverse
    entries, diagonal = lower.transpose(1, 2, 0).copy(), np.arange(size)
    inverse = np.zeros_like(entries)
    inverse[diagonal, diagonal] = reciprocals = 1 / entries[diagonal, diagonal]
    entries *= -reciprocals[:, None]
    for i in range(1, size):
        np.einsum("kc,kjc->jc", entries[i, :i], inverse[:i, :i], out=inverse[i, :i])
    return inverse.transpose(2, 0, 1).copy()
