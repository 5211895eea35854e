"""The state of rest of PFHub 4, as the least energy at the given mass, on a periodic Fourier grid with no mean stress.

That stands for the free walls, whose images differ by less than the precipitate's share of the area, 1%.
Arguments: the points along a side, the stiffening of the precipitate, and its flatness at the start.
"""

import sys

import numpy as np
from scipy.fft import irfft2, rfft2
from scipy.optimize import minimize

n, stiffening, flatness = int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3])
side, kappa, c11, c12, c44 = 400, 0.29, 250, 150, 100
well = 0.1 * np.polynomial.Polynomial([0, 0, 8.072789087, -81.24549382, 408.0297321, -1244.129167, 2444.046270,
                                       -3120.635139, 2506.663551, -1151.003178, 230.2006355])
step = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6])
x = (np.arange(n) + 0.5) * side / n - side / 2
start = 0.0065 + 0.9935 * (1 - np.tanh((np.hypot(flatness * x[:, None], x / flatness) - 20) / 1.7)) / 2
kx, ky = np.meshgrid(2 * np.pi * np.fft.fftfreq(n, side / n), 2 * np.pi * np.fft.rfftfreq(n, side / n), indexing="ij")
square, cell = kx**2 + ky**2, (side / n) ** 2
smoothing = (square > 0) / np.sqrt(0.3 + kappa * square)
axx, ayy, axy = c11 * kx**2 + c44 * ky**2, c44 * kx**2 + c11 * ky**2, (c12 + c44) * kx * ky
determinant = np.where(square > 0, axx * ayy - axy**2, 1)
strain = np.zeros((3, n, n))


def stress_of(e: np.ndarray) -> np.ndarray:
    return np.array([c11 * e[0] + c12 * e[1], c12 * e[0] + c11 * e[1], 2 * c44 * e[2]])


def elasticity(h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The density of the elastic energy, and its derivative in h. The strain is corrected with the matrix's stiffness."""
    global strain
    misfit = 0.005 * np.array([h, h, 0 * h])
    for _ in range(5 if stiffening else 1):
        sxx, syy, sxy = rfft2((1 + stiffening * h) * stress_of(strain - misfit))
        fx, fy = kx * sxx + ky * sxy, kx * sxy + ky * syy
        wx, wy = (ayy * fx - axy * fy) / determinant, (axx * fy - axy * fx) / determinant
        change = np.array([kx * wx, ky * wy, (kx * wy + ky * wx) / 2])
        change[:2, 0, 0] = np.linalg.solve([[c11, c12], [c12, c11]], [sxx[0, 0], syy[0, 0]])
        strain = strain - irfft2(change)
    elastic = strain - misfit
    stress = stress_of(elastic)
    density = (stress[0] * elastic[0] + stress[1] * elastic[1]) / 2 + stress[2] * elastic[2]
    return (1 + stiffening * h) * density, stiffening * density - 0.005 * (1 + stiffening * h) * (stress[0] + stress[1])


def field(unknowns: np.ndarray) -> np.ndarray:
    return start + irfft2(smoothing * rfft2(unknowns.reshape(n, n)))


def energy(unknowns: np.ndarray) -> tuple[float, np.ndarray]:
    u = field(unknowns)
    (density, slope), bending = elasticity(step(u)), kappa * irfft2(square * rfft2(u))
    mu = well.deriv()(u) + bending + slope * step.deriv()(u)
    return cell * np.sum(well(u) + u * bending / 2 + density), cell * irfft2(smoothing * rfft2(mu)).ravel()


rest = minimize(energy, np.zeros(n * n), jac=True, method="L-BFGS-B", options={"ftol": 1e-14, "gtol": 0, "maxiter": 3000})
print(f"free_energy={rest.fun:.6g} elastic_energy={cell * elasticity(step(field(rest.x)))[0].sum():.6g} steps={rest.nit}")
