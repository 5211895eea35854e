"""Reference solid fractions of PFHub 8a, by finite volumes along the radius."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.sparse import diags

faces = np.linspace(0, 50, 2501)
r, h = (faces[1:] + faces[:-1]) / 2, faces[1]


def rate(_: float, u: np.ndarray) -> np.ndarray:
    flux = faces * np.r_[0, np.diff(u), 0] / h
    return np.diff(flux) / (r * h) - 2 * u * (1 - u) * (1 - 2 * u) + np.sqrt(2) * (u * (1 - u)) ** 2


neighbours = diags([1.0, 1.0, 1.0], [-1, 0, 1], shape=(r.size, r.size))
for radius in (4.95, 5, 5.05):
    seed = (1 - np.tanh((r - radius) / np.sqrt(2))) / 2
    run = solve_ivp(rate, (0, 200), seed, "BDF", [50, 100, 200], rtol=1e-9, atol=1e-11, jac_sparsity=neighbours)
    for time, fraction in zip(run.t, 2 * np.pi * h * r @ run.y / 100**2):
        print(f"radius={radius} t={time} solid={fraction:.5g}")
