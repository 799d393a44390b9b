"""Compiled loops. Importing this module imports numba, so callers import it where it is used.

Matrices arrive flattened by `flat`. Numba knows the length of a tuple as it compiles, so with
tuples it unrolls the inner loops, at the price of compiling once for each size of model.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np

from .checks import Array


def compiled(function: Callable[..., Any]) -> Any:
    options = {"nogil": True, "fastmath": {"contract"}}  # fused multiply-adds, and no other liberty
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return numba.njit(**options)(function)


def flat(*matrices: Array, unroll: bool = False) -> tuple[Any, ...]:
    if max(matrix.size for matrix in matrices) <= (36 if unroll else 1):
        return tuple(tuple(matrix.ravel().tolist()) for matrix in matrices)
    return tuple(matrix.flatten() for matrix in matrices)


def empties(*shapes: tuple[int, ...]) -> Iterator[Array]:
    """Yield empty arrays. A large one starts early in a huge page, which saves 500 page faults."""
    page = 2**18
    for i, shape in enumerate(shapes):
        size = math.prod(shape)
        if size < 3 * page:
            yield np.empty(shape)
            continue
        room = np.empty(size + page)
        # Staggered, or arrays written in step would fight for the same lines of the cache.
        start = (1160 * i - room.ctypes.data // 8) % page
        yield room[start : start + size].reshape(shape)


def in_threads(job: Callable[[int], None], count: int) -> None:
    """Run job(0) ... job(count - 1) on as many threads as NUMBA_NUM_THREADS allows."""
    # Plain threads, unlike numba's own pool, are safe in a process that later forks.
    threads = min(count, numba.config.NUMBA_NUM_THREADS)

    queues = [deque(part.tolist()) for part in np.array_split(np.arange(count), threads)]

    def share(own: int) -> None:
        # A thread that runs out helps the others from the far end, away from their memory.
        for take in [queues[own].popleft, *(queue.pop for queue in queues)]:
            while True:
                try:
                    index = take()
                except IndexError:
                    break
                job(index)

    if threads == 1:
        share(0)
        return
    with ThreadPoolExecutor(threads - 1) as pool:
        others = pool.map(share, range(1, threads))
        share(0)
        list(others)


@compiled
def simulate(matrices: Any, shocks: Array, x: Array, y: Array, martingale: Array,
             stationary: Array) -> None:  # fmt: skip
    """Fill (path, date, variable) arrays from x, y and the martingale at their first date."""
    A, B, D, F, nu, H, g = matrices
    k = len(nu)
    n, m = len(D) // k, len(F) // k
    for p in range(x.shape[0]):
        for t in range(1, x.shape[1]):
            for i in range(n):
                state = 0.0
                for j in range(m):
                    state += B[i * m + j] * shocks[p, t - 1, j]
                for j in range(n):
                    state += A[i * n + j] * x[p, t - 1, j]
                x[p, t, i] = state
            for i in range(k):
                growth, permanent = nu[i], 0.0
                for j in range(m):
                    growth += F[i * m + j] * shocks[p, t - 1, j]
                    permanent += H[i * m + j] * shocks[p, t - 1, j]
                for j in range(n):
                    growth += D[i * n + j] * x[p, t - 1, j]
                y[p, t, i] = y[p, t - 1, i] + growth
                martingale[p, t, i] = martingale[p, t - 1, i] + permanent
        for t in range(x.shape[1]):
            for i in range(k):
                transitory = 0.0
                for j in range(n):
                    transitory -= g[i * n + j] * x[p, t, j]
                stationary[p, t, i] = transitory


@compiled
def simulate_scalar(matrices: Any, shocks: Array, x: Array, y: Array, martingale: Array,
                    stationary: Array) -> None:  # fmt: skip
    """Do as `simulate` for n = m = k = 1, where the running values can stay in registers."""
    (A,), (B,), (D,), (F,), (nu,), (H,), (g,) = matrices
    for p in range(x.shape[0]):
        state, level, total = x[p, 0, 0], y[p, 0, 0], martingale[p, 0, 0]
        stationary[p, 0, 0] = -g * state
        for t in range(1, x.shape[1]):
            z = shocks[p, t - 1, 0]
            level += nu + F * z + D * state
            state = A * state + B * z
            total += H * z
            x[p, t, 0], y[p, t, 0] = state, level
            martingale[p, t, 0], stationary[p, t, 0] = total, -g * state


@compiled
def run_filter(matrices: Any, gains: Array, y: Array, x: Array) -> None:
    """Fill x from date 0 by x' = A x + K (y' - y - nu - D x). The last gain K holds for good."""
    A, D, nu = matrices
    k = len(nu)
    n = len(D) // k
    surprise = np.empty(k)
    for p in range(y.shape[0]):
        for t in range(1, y.shape[1]):
            date = min(t, len(gains)) - 1
            for i in range(k):
                surprise[i] = y[p, t, i] - y[p, t - 1, i] - nu[i]
                for j in range(n):
                    surprise[i] -= D[i * n + j] * x[p, t - 1, j]
            for i in range(n):
                state = 0.0
                for j in range(n):
                    state += A[i * n + j] * x[p, t - 1, j]
                for j in range(k):
                    state += gains[date, i, j] * surprise[j]
                x[p, t, i] = state


@compiled
def score(matrices: Any, whiten: Array, constants: Array, y: Array, x: Array, total: Array) -> None:
    """Sum the log densities of y' - y - nu - D x. The last date's covariance holds for good."""
    D, nu = matrices
    k = len(nu)
    n = len(D) // k
    surprise = np.empty(k)
    for p in range(y.shape[0]):
        running = 0.0
        for t in range(1, y.shape[1]):
            date = min(t, len(constants)) - 1
            running -= constants[date]
            for i in range(k):
                surprise[i] = y[p, t, i] - y[p, t - 1, i] - nu[i]
                for j in range(n):
                    surprise[i] -= D[i * n + j] * x[p, t - 1, j]
                standard = 0.0
                for j in range(i + 1):
                    standard += whiten[date, i, j] * surprise[j]
                running -= standard * standard / 2
            total[p, t - 1] = running
