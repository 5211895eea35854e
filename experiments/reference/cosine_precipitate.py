"""The state of rest of PFHub 4, as the least energy at the given mass, in cosines on a quarter of the square.

Its sides are mirrors with no mean stress. That stands for the free walls, whose images differ by less than the precipitate's
share of the area, 1%. Arguments: the letter of the case, and the points along a side of the quarter.
"""

import sys

import numpy as np
from scipy.fft import dctn, dstn, idctn, idstn
from scipy.optimize import minimize

case, n = sys.argv[1], int(sys.argv[2])
radius, side, matrix = (20, 200, 0.0065) if case in "aceg" else (75, 750, 0.005)
stiffening, flatness = 0.1 * (case in "cdgh"), 0.9 if case in "efgh" else 1
kappa, c11, c12, c44 = 0.29, 250, 150, 100
well = 0.1 * np.polynomial.Polynomial([0, 0, 8.072789087, -81.24549382, 408.0297321, -1244.129167, 2444.046270,
                                       -3120.635139, 2506.663551, -1151.003178, 230.2006355])
step = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6])
x, k = (np.arange(n) + 0.5) * side / n, np.pi * np.arange(n) / side
start = matrix + (1 - matrix) * (1 - np.tanh((np.hypot(flatness * x[:, None], x / flatness) - radius) / 1.7)) / 2
first = dctn(start, norm="ortho")
kx, ky = np.meshgrid(k, k, indexing="ij")
# A cell counts once for each quarter.
square, cell = kx**2 + ky**2, 4 * (side / n) ** 2
smoothing = (square > 0) / np.sqrt(0.3 + kappa * square)
axx, ayy, axy = c11 * kx**2 + c44 * ky**2, c44 * kx**2 + c11 * ky**2, (c12 + c44) * kx * ky
determinant = np.where(square > 0, axx * ayy - axy**2, 1)
strain = np.zeros((3, n, n))


def stress_of(e: np.ndarray) -> np.ndarray:
    return np.array([c11 * e[0] + c12 * e[1], c12 * e[0] + c11 * e[1], 2 * c44 * e[2]])


def elasticity(h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The density of the elastic energy, and its derivative in h. The strain is corrected with the matrix's stiffness."""
    misfit = 0.005 * np.array([h, h, 0 * h])
    for _ in range(3 if stiffening else 1):
        stress = (1 + stiffening * h) * stress_of(strain - misfit)
        # The shear is a sum of sines, whose first has the second wavenumber.
        (sxx, syy), sxy = dctn(stress[:2], axes=(1, 2)), np.pad(dstn(stress[2])[:-1, :-1], (1, 0))
        fx, fy = kx * sxx + ky * sxy, kx * sxy + ky * syy
        wx, wy = (ayy * fx - axy * fy) / determinant, (axx * fy - axy * fx) / determinant
        stretches = np.array([kx * wx, ky * wy])
        stretches[:, 0, 0] = np.linalg.solve([[c11, c12], [c12, c11]], [sxx[0, 0], syy[0, 0]])
        strain[:2] -= idctn(stretches, axes=(1, 2))
        strain[2] -= idstn(np.pad((kx * wy + ky * wx)[1:, 1:] / 2, (0, 1)))
    elastic = strain - misfit
    stress = stress_of(elastic)
    density = (stress[0] * elastic[0] + stress[1] * elastic[1]) / 2 + stress[2] * elastic[2]
    return (1 + stiffening * h) * density, stiffening * density - 0.005 * (1 + stiffening * h) * (stress[0] + stress[1])


def energy(unknowns: np.ndarray) -> tuple[float, np.ndarray]:
    global elastic_energy
    waves = first + smoothing * unknowns.reshape(n, n)
    u = idctn(waves, norm="ortho")
    density, slope = elasticity(step(u))
    elastic_energy = cell * density.sum()
    mu = dctn(well.deriv()(u) + slope * step.deriv()(u), norm="ortho") + kappa * square * waves
    return cell * np.sum(well(u) + kappa * square * waves**2 / 2) + elastic_energy, cell * (smoothing * mu).ravel()


elastic_energy = np.nan
rest = minimize(energy, np.zeros(n * n), jac=True, method="L-BFGS-B", options={"ftol": 1e-8, "gtol": 0, "maxiter": 3000})
print(f"free_energy={rest.fun:.6g} elastic_energy={elastic_energy:.6g} steps={rest.nit}")
