"""PFHub 2a by Fourier series, or 2b by cosines, with stabilised BDF2 whose step grows with the time.

Arguments: a or b, the cells along a side, the step as a share of the time, the longest step, and the end.
"""

import sys
import time

import numpy as np
from numpy import cos
from scipy import fft

start = time.time()
periodic, cells = sys.argv[1] == "a", int(sys.argv[2])
share, longest, end = (float(word) for word in sys.argv[3:])
x = (np.arange(cells)[:, None] + 0.5) * 200 / cells
y, i = x.T, np.arange(1, 5)[:, None, None]
k = 2 * np.pi * fft.fftfreq(cells, 200 / cells) if periodic else np.pi * np.arange(cells) / 200
k2 = k[:, None] ** 2 + k[: cells // 2 + 1 if periodic else cells] ** 2


def forward(fields: np.ndarray) -> np.ndarray:
    return (fft.rfftn if periodic else fft.dctn)(fields, axes=(1, 2), workers=-1)


def backward(modes: np.ndarray) -> np.ndarray:
    return (fft.irfftn if periodic else fft.idctn)(modes, axes=(1, 2), workers=-1)


def forces(u: np.ndarray) -> np.ndarray:
    c, eta = u[0], u[1:]
    square = eta * eta
    h, well = (square * eta * (6 * square - 15 * eta + 10)).sum(0), eta - square
    of_eta = well * (well * (24 - 48 * c) + 2 - 4 * eta) + 20 * eta * (square.sum(0) - square)
    return np.concatenate([[4 * (c - 0.3 - 0.4 * h)], of_eta])


def energy(u: np.ndarray) -> float:
    c, eta = u[0], u[1:]
    h = (eta**3 * (6 * eta**2 - 15 * eta + 10)).sum(0)
    wells = ((eta * (1 - eta)) ** 2 - 5 * eta**4).sum(0) + 5 * (eta**2).sum(0) ** 2
    gradients = 1.5 * (u * backward(k2 * forward(u))).sum(0)
    return 200**2 * (2 * (c - 0.3) ** 2 * (1 - h) + 2 * (0.7 - c) ** 2 * h + wells + gradients).mean()


waves = cos(0.105 * x) * cos(0.11 * y) + (cos(0.13 * x) * cos(0.087 * y)) ** 2
waves += cos(0.025 * x - 0.15 * y) * cos(0.07 * x - 0.02 * y)
first = cos(0.01 * i * x - 4) * cos((0.007 + 0.01 * i) * y) + cos((0.11 + 0.01 * i) * x) * cos((0.11 + 0.01 * i) * y)
second = cos((0.046 + 0.001 * i) * x + (0.0405 + 0.001 * i) * y) * cos((0.031 + 0.001 * i) * x - (0.004 + 0.001 * i) * y)
u = old = np.concatenate([[0.5 + 0.05 * waves], 0.1 * (first + 1.5 * second**2) ** 2])
modes = old_modes = forward(u)
mobility = 5 * np.stack([k2, *[np.ones_like(k2)] * 4])
stabilisation = np.array([4, 16, 16, 16, 16])[:, None, None]
now, last = 0.0, np.inf
for stop in (stop for stop in (1, 10, 100, 1000) if stop <= end):
    while now < stop * (1 - 1e-12):
        dt = (stop - now) / np.ceil((stop - now) / min(share * (now + 0.1), longest))
        ratio = dt / last
        leading = (1 + 2 * ratio) / (1 + ratio)
        guess = u + ratio * (u - old)
        history = leading * modes + ratio**2 / (1 + ratio) * (modes - old_modes)
        right = history - dt * mobility * forward(forces(guess) - stabilisation * guess)
        old_modes, modes = modes, right / (leading + dt * mobility * (3 * k2 + stabilisation))
        old, u, now, last = u, backward(modes), now + dt, dt
    print(f"t={stop} F={energy(u):.2f} seconds={time.time() - start:.2f}")
