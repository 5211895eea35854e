"""Reference energies of PFHub 1a, by Fourier series and stabilised BDF2.

Arguments: the number of cells along a side, and the time step.
"""

import sys

import numpy as np
from numpy.fft import irfft2, rfft2

cells, dt = int(sys.argv[1]), float(sys.argv[2])
x = (np.arange(cells)[:, None] + 0.5) * 200 / cells
y = x.T
k = 2 * np.pi * np.fft.fftfreq(cells, 200 / cells)
k2 = k[:, None] ** 2 + k[: cells // 2 + 1] ** 2

# With c = 0.5 + 0.2 u the problem has the usual double well, ε² = 2.5 and a mobility of 4.
u = old = 0.05 * (
    np.cos(0.105 * x) * np.cos(0.11 * y)
    + (np.cos(0.13 * x) * np.cos(0.087 * y)) ** 2
    + np.cos(0.025 * x - 0.15 * y) * np.cos(0.07 * x - 0.02 * y)
)
for step in range(1, round(100 / dt) + 1):
    leading, history = (1.0, u) if step == 1 else (1.5, 2 * u - old / 2)
    guess = 2 * u - old
    force = rfft2(guess * (guess * guess - 3))
    modes = (rfft2(history) - 4 * dt * k2 * force) / (leading + 4 * dt * k2 * (2.5 * k2 + 2))
    old, u = u, irfft2(modes)
    if step in (round(20 / dt), round(100 / dt)):
        density = (u * u - 1) ** 2 / 4 + 1.25 * u * irfft2(k2 * modes)
        print(f"t={step * dt:g} F={0.032 * 200**2 * density.mean():.3f}")
