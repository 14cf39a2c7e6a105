"""Adding up what cells and facets contribute."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.sparse import csc_array, csr_array, vstack

from fem.core.stacks import cache_blocks
from fem.core.threads import allowed_threads
from geometry.arrays import Array

Block = tuple[Array, Array]
"""Degrees of freedom (items, n) and matrices (items, n, n)."""
_LEAST_FOR_A_THREAD = 2_000_000  # entries


def scatter_matrix(dofs: Array, count: int, signs: Array | None = None) -> csc_array:
    """Adds contributions, one for each entry of `dofs`, into `count` sums."""
    data = np.ones(dofs.size) if signs is None else signs.ravel()
    return csc_array(
        (data, dofs.ravel().astype(np.int32), np.arange(dofs.size + 1, dtype=np.int32)), shape=(count, dofs.size)
    )


def assemble(blocks: Sequence[Block], count: int) -> csr_array:
    """Without the row and column `count`, in which the entries that are not wanted may gather."""
    matrix, *others = (_summed(*block, count + 1) for block in sorted(blocks, key=lambda block: block[1].size))
    matrix = sum(others, matrix)
    matrix.data[matrix.indices == count] = 0
    matrix.eliminate_zeros()
    return csr_array((matrix.data, matrix.indices, matrix.indptr[:-1]), shape=(count, count))


def _summed(dofs: Array, matrices: Array, count: int) -> csr_array:
    """As a product with the matrices' rows where they lie, which needs neither a copy of them nor a sort."""
    index = np.int32 if matrices.size < 2**31 else np.int64
    columns = dofs.astype(index).repeat(dofs.shape[1], axis=0).ravel()
    starts = np.arange(0, matrices.size + 1, dofs.shape[1], dtype=index)
    rows = csr_array((matrices.ravel(), columns, starts), (dofs.size, count))
    parts = _product_by_rows(scatter_matrix(dofs, count).tocsr(), rows)
    del rows, columns  # makes room for the joined parts
    return vstack(parts, format="csr") if len(parts) > 1 else parts[0]


def _product_by_rows(left: csr_array, right: csr_array) -> list[csr_array]:
    """A run of the product's rows from each thread; SciPy releases Python's lock for it."""
    threads = right.nnz // _LEAST_FOR_A_THREAD
    if threads < 2 or (threads := min(threads, allowed_threads())) < 2:
        return [left @ right]
    ends = np.linspace(0, left.shape[0], threads + 1).astype(int)
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda run: left[run[0] : run[1]] @ right, pairwise(ends)))


@cache
def _lower_half(size: int) -> tuple[Array, Array]:
    return np.tril_indices(size)


def lower_entries(blocks: Sequence[Block], count: int) -> tuple[Array, Array, Array]:
    """Values, rows and columns that add up to the lower triangle, without the rows and columns from `count` on."""
    most = sum(dofs.size * (dofs.shape[1] + 1) // 2 for dofs, _ in blocks)
    values, rows, columns, filled = np.empty(most), np.empty(most, np.int64), np.empty(most, np.int64), 0
    for dofs, matrices in blocks:
        first, second = _lower_half(dofs.shape[1])
        for run in cache_blocks(matrices):
            one, other = dofs[run].take(first, axis=1), dofs[run].take(second, axis=1)
            own = matrices[run].reshape(len(one), -1).take(first * dofs.shape[1] + second, axis=1)
            own[(one == other) & (first != second)] *= 2  # tied unknowns meet on the diagonal from both halves
            row = np.maximum(one, other)
            kept = row < count
            where = slice(filled, filled := filled + int(np.count_nonzero(kept)))
            values[where], rows[where], columns[where] = own[kept], row[kept], np.minimum(one, other)[kept]
    return values[:filled], rows[:filled], columns[:filled]
