"""PFHub 3 by explicit finite volumes in Numba, in the corner of the square that heat has reached.

Arguments: the side of a cell, and the end.
"""

import sys
import time

import numba
import numpy as np

start = time.time()
h, end = float(sys.argv[1]), float(sys.argv[2])


@numba.njit(fastmath=True, inline="always")
def anisotropy(p: float, q: float) -> tuple[float, float]:
    """a, and the flux along p of a gradient (p, q)."""
    inverse = 1 / (p * p + q * q + 1e-30)
    product = p * p * q * q * inverse * inverse
    a = 1.05 - 0.4 * product
    return a, a * p * (a - 0.8 * (q * q * inverse - 2 * product))


@numba.njit(fastmath=True, parallel=True)
def step(old: np.ndarray, new: np.ndarray, solid: int, warm: int, dt: float) -> None:
    """Row and column 0 are mirrors."""
    old[:, 0, :] = old[:, 1, :]
    old[:, :, 0] = old[:, :, 1]
    f, u = old[0], old[1]
    for i in numba.prange(1, warm):
        for j in range(1, warm):
            new[1, i, j] = u[i, j] + 10 * dt / h**2 * (u[i - 1, j] + u[i + 1, j] + u[i, j - 1] + u[i, j + 1] - 4 * u[i, j])
        for j in range(1, solid if i < solid else 1):
            c, along, across = f[i, j], f[i + 1, j] - f[i - 1, j], f[i, j + 1] - f[i, j - 1]
            flux = (
                anisotropy(f[i + 1, j] - c, (across + f[i + 1, j + 1] - f[i + 1, j - 1]) / 4)[1]
                - anisotropy(c - f[i - 1, j], (across + f[i - 1, j + 1] - f[i - 1, j - 1]) / 4)[1]
                + anisotropy(f[i, j + 1] - c, (along + f[i + 1, j + 1] - f[i - 1, j + 1]) / 4)[1]
                - anisotropy(c - f[i, j - 1], (along + f[i + 1, j - 1] - f[i - 1, j - 1]) / 4)[1]
            )
            force = (1 - c * c) * (c - 10 / 0.6267 * u[i, j] * (1 - c * c))
            change = dt * (flux / h**2 + force) / anisotropy(along, across)[0] ** 2
            new[0, i, j] = c + change
            new[1, i, j] += change / 2


x = (np.arange(round(960 / h) + 2) - 0.5) * h
state = np.stack([-np.tanh((np.hypot(x, x[:, None]) - 8) / np.sqrt(2)), np.full((x.size, x.size), -0.3)])
other, now, dt = state.copy(), 0.0, 1 / np.ceil(45 / h**2)
for stop in (stop for stop in (100, 500, 1500) if stop <= end):
    while now < stop - dt / 2:
        tip = h * np.count_nonzero(state[0, 1] > 0)
        solid, warm = (min(round((tip + margin) / h), x.size - 1) for margin in (12, 30 + 8 * np.sqrt(now)))
        for _ in range(round(1 / dt)):
            step(state, other, solid, warm, dt)
            state, other = other, state
        now += 1
    area = h * h * (1 + state[0, 1:, 1:]).sum() / 2
    print(f"t={stop} solid={area / 960**2:.7f} seconds={time.time() - start:.2f}", flush=True)
