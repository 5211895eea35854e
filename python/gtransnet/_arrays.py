"""Arrays from the user, and the files that they stand for.

NumPy is imported only where it is used, in this module and others, so that the command starts without it.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._messages import CaseError

if TYPE_CHECKING:
    from numpy.typing import NDArray


def numeric(name: str, value: Any) -> NDArray[Any]:
    """A plain array of flags, integers or floats. What is masked becomes NaN."""
    import numpy as np

    try:
        array = np.asarray(value)
    except ValueError as error:
        raise CaseError(f"{name}: is not an array: {error}") from None
    if array.dtype.kind not in "biuf":
        raise CaseError(f"{name}: is an array of {array.dtype}; give real numbers")
    if np.ma.is_masked(value):
        return np.where(np.ma.getmaskarray(value), np.nan, array.astype(float))
    kept = float if array.dtype.kind == "f" else array.dtype.newbyteorder("=")
    return np.asarray(array, dtype=kept, order="C")


def write(stem: Path, key: str, shape: str | None, array: NDArray[Any]) -> Path:
    """Write the file that an array stands for under `key`, and return its path.

    The domain's `shape` is None if only the case file knows it.
    """
    import numpy as np

    is_outline, is_surface = array.shape[1:] == (2,), array.shape[1:] == (3, 3)
    if key == "initial.file":
        # A table that is mistaken for a grid would pass every check, but a grid taken for a table does not.
        if array.ndim == 2 and 2 <= array.shape[1] <= 4 and array.shape[0] > array.shape[1]:
            return _write_table(stem, [*"xyz"[: array.shape[1] - 1], "u"], array)
    elif key == "domain.holes" or shape == "polygon" or shape is None and is_outline:
        if not is_outline:
            raise CaseError(f"{key}: has the shape {array.shape}; give a vertex in each row, as (n, 2)")
        return _write_table(stem, ["x", "y"], array)
    elif shape == "surface" or shape is None and is_surface:
        if not is_surface:
            raise CaseError(
                f"{key}: has the shape {array.shape}; give three corners a triangle, as (n, 3, 3)"
            )
        return _write_triangles(stem, array)
    path = stem.with_suffix(".npy")
    np.save(path, array)
    return path


def _write_table(stem: Path, names: list[str], array: NDArray[Any]) -> Path:
    path = stem.with_suffix(".csv")
    rows = [",".join(map(repr, row)) for row in array.astype(float).tolist()]
    path.write_text("\n".join([",".join(names), *rows, ""]))
    return path


def _write_triangles(stem: Path, array: NDArray[Any]) -> Path:
    """As text, since binary STL has only single precision."""
    path = stem.with_suffix(".stl")
    facet = "facet normal 0 0 0\nouter loop\n" + 3 * "vertex {!r} {!r} {!r}\n" + "endloop\nendfacet\n"
    facets = [facet.format(*corners) for corners in array.astype(float).reshape(-1, 9).tolist()]
    path.write_text("".join(["solid array\n", *facets, "endsolid array\n"]))
    return path
