"""Creeping flow through the pores of a stack under a unit fall of pressure along x, by lattice Boltzmann on its voxels.

D3Q19 with two relaxation times and the magic parameter 3/16, which puts each wall halfway between two voxels.
Each end is a mirror in which the pressure is odd, so a developed flow passes it undisturbed.
Arguments: the file, the side of the crop, and the share by which the flow may still change in 100 steps.
"""
import itertools
import sys

import numba
import numpy as np
import tifffile

side, tolerance, viscosity = int(sys.argv[2]), float(sys.argv[3]), 0.15
# A crop counts its rows from the bottom.
pores = tifffile.imread(sys.argv[1])[:side, -side:, :side] == 0
# Opposite directions have the numbers i and 18 - i. The axes are z, y, x.
links = np.array([link for link in itertools.product((-1, 0, 1), repeat=3) if np.abs(link).sum() < 3])
weights = np.array([1 / 3, 1 / 18, 1 / 36])[np.abs(links).sum(axis=1)]
mirrored = np.array([links.tolist().index([z, y, -x]) for z, y, x in links])
# A pore has its number. Its image beyond an end has minus that, less two.
WALL = -1
numbers = np.full((side + 2,) * 3, WALL, np.int32)
numbers[1:-1, 1:-1, 1:-1][pores] = np.arange(pores.sum())
numbers[:, :, 0], numbers[:, :, -1] = -2 - numbers[:, :, 1], -2 - numbers[:, :, -2]
places = np.argwhere(pores) + 1
sources = np.stack([numbers[tuple((places - link).T)] for link in links], axis=1)
even_rate = 1 / (3 * viscosity + 0.5)
odd_rate = 1 / (0.5 + 3 / 16 / (3 * viscosity))


@numba.njit(parallel=True, fastmath=True)
def advance(old: np.ndarray, new: np.ndarray, sources: np.ndarray) -> None:
    for node in numba.prange(len(old)):
        density = jz = jy = jx = 0.0
        for i in range(19):
            source = sources[node, i]
            if source >= 0:
                f = old[source, i]
            elif source == WALL:
                f = old[node, 18 - i]
            else:
                f = 6 * weights[i] * (links[i, 2] > 0) - old[-2 - source, mirrored[i]]
            new[node, i] = f
            density, jz, jy, jx = density + f, jz + f * links[i, 0], jy + f * links[i, 1], jx + f * links[i, 2]
        for i in range(10):
            f, g = new[node, i], new[node, 18 - i]
            even = even_rate * ((f + g) / 2 - weights[i] * density)
            odd = odd_rate * ((f - g) / 2 - 3 * weights[i] * (jz * links[i, 0] + jy * links[i, 1] + jx * links[i, 2]))
            new[node, i], new[node, 18 - i] = f - even - odd, g - even + odd


now = np.outer(3 * (1 - (places[:, 2] - 0.5) / side), weights)
spare, flow, before = now.copy(), 0.0, np.inf
while abs(flow - before) > tolerance * abs(flow):
    for _ in range(50):
        advance(now, spare, sources)
        advance(spare, now, sources)
    before, flow = flow, viscosity * now.sum(axis=0) @ links[:, 2] / side
print(f"flow={flow:.6g}")
