"""Measures of a pattern on the grid of the snapshots."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

Array = NDArray[np.float64]


def structure_factor(values: Array, axes: Sequence[Array], periodic: Sequence[bool]) -> tuple[Array, Array]:
    """The wavenumbers of equal shells, and the mean of |∫δu exp(-ik·x)|² over the measure in each."""
    for axis, wraps in enumerate(periodic):
        # A closed side is a mirror, so that the transform meets no jump there.
        once = np.arange(len(axes[axis]) - 1)
        values = values.take(once if wraps else np.r_[once, once[::-1] + 1], axis)
    spacings = [along[1] - along[0] for along in axes]
    waves = np.fft.fftn(np.nan_to_num(values - np.nanmean(values)))
    power = abs(waves) ** 2 * np.prod(spacings) / np.isfinite(values).sum()
    along_axes = [2 * np.pi * np.fft.fftfreq(n, h) for n, h in zip(values.shape, spacings, strict=True)]
    width = min(abs(k[1]) for k in along_axes)
    shells = np.rint(np.sqrt(sum(k**2 for k in np.ix_(*along_axes))) / width).astype(int)
    numbers = np.arange(1, int(np.pi / max(spacings) / width) + 1)
    return width * numbers, np.asarray(ndimage.mean(power, shells, numbers))


def drops(inside: NDArray[np.bool_], axes: Sequence[Array], periodic: Sequence[bool], symmetry: str) -> Array:
    """The measure of each connected part of the nodes that are inside, the largest first."""
    labels, count = ndimage.label(inside)
    ends = [labels.take([0, -1], axis).swapaxes(0, axis).reshape(2, -1) for axis in np.flatnonzero(periodic)]
    pairs = np.hstack([np.zeros((2, 0), int), *ends])
    pairs = pairs[:, pairs.all(axis=0)]
    joined = sparse.coo_matrix((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count + 1, count + 1))
    _, drop_of = sparse.csgraph.connected_components(joined, directed=False)

    lengths = [np.diff(np.r_[x[0], (x[1:] + x[:-1]) / 2, x[-1]]) for x in axes]
    if symmetry:
        lengths[0] *= 4 * np.pi * axes[0] ** 2 if symmetry == "spherical" else 2 * np.pi * axes[0]
    sizes = np.bincount(drop_of[labels].ravel(), reduce(np.multiply.outer, lengths).ravel())
    return np.sort(np.delete(sizes, drop_of[0]).astype(float))[::-1]
