"""Numbering and connecting the vertices, edges and facets of cells."""

from __future__ import annotations

import numpy as np

from geometry.arrays import Array
from geometry.meshes import simplex


def number_rows(rows: Array) -> tuple[Array, Array]:
    """The distinct rows in lexical order, and each row's number. One integer key per row makes this fast."""
    flat = rows.reshape(-1, rows.shape[-1]).astype(np.int64, copy=False)
    base, keys = int(flat.max(initial=0)) + 1, flat[:, 0]
    for column in flat.T[1:]:
        if int(keys.max(initial=0)) * base > 2**62:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * base + column
    # Asked for an index, NumPy sorts stably, which gains from the runs that neighbouring cells make.
    _, examples, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return flat.take(examples, axis=0), numbers.reshape(rows.shape[:-1])


def look_up(rows: Array, known: Array, values: Array, default: int) -> Array:
    """For each row, the value of the equal row in `known`."""
    distinct, numbers = number_rows(np.vstack([known, rows.reshape(-1, rows.shape[-1])]))
    table = np.full(len(distinct), default)
    table[numbers[: len(known)]] = values
    return table[numbers[len(known) :]].reshape(rows.shape[:-1])


def ridges_of(facets: Array) -> Array:
    """The ends of segments, or the edges of triangles, from rows of vertices."""
    return np.asarray(facets[:, simplex.facet_vertices(facets.shape[1] - 1)].reshape(-1, facets.shape[1] - 1))


def components(count: int, first: Array, second: Array) -> Array:
    """The connected component of each of `count` nodes, given the two ends of each link.

    Roots hook onto lower ones and paths are then halved (Shiloach and Vishkin 1982). On a small mesh this ends before
    SciPy has checked its input.
    """
    roots, first, second = np.arange(count), first.ravel(), second.ravel()
    while (apart := first != second).any():
        first, second = first[apart], second[apart]
        np.minimum.at(roots, np.maximum(first, second), np.minimum(first, second))
        while ((above := roots[roots]) != roots).any():
            roots = above
        first, second = roots[first], roots[second]
    return np.asarray((np.cumsum(roots == np.arange(count)) - 1)[roots])
