"""What a run has computed."""

from __future__ import annotations

import operator
import os
import tempfile
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from . import _arrays, _core
from ._messages import CaseError, translated, warn

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

    Array = NDArray[np.float64]

T = TypeVar("T")


def start_workers(threads: int | None) -> _core.Workers:
    with translated():
        return _core.Workers(None if threads is None else operator.index(threads))


class Results:
    """What a `Run` and a `Simulation` have in common."""

    folder: Path | None
    """Where the files are, or None if the run keeps none."""

    def __init__(self, handle: _core.Handle, folder: Path | None, threads: int | None) -> None:
        self._handle, self.folder, self._threads = handle, folder, threads

    def _call(self, method: Callable[..., T], *arguments: Any) -> T:
        """Call a method of the handle that needs threads."""
        workers = start_workers(self._threads)
        with translated(workers):
            return method(workers, *arguments)

    def _read(self, method: Callable[[], T]) -> T:
        with translated():
            return method()

    @property
    def _columns(self) -> list[str]:
        return self._read(self._handle.columns)

    @property
    def time(self) -> float:
        """The time reached."""
        return self._read(self._handle.time)

    @property
    def finished(self) -> bool:
        """Whether the run has reached its end, or has met the test `time.until`."""
        return self._read(self._handle.has_finished)

    @property
    def fields(self) -> list[str]:
        """The names of the fields: "u", or those of a system."""
        return self._read(self._handle.fields)

    @property
    def times(self) -> Array:
        """The times of the snapshots taken, from t = 0 on."""
        import numpy as np

        return np.array(self._read(self._handle.times))

    @property
    def series(self) -> dict[str, Array]:
        """Each column of `series.csv`, such as "time", "free_energy" and "length"."""
        return dict(zip(self._columns, self._read(self._handle.rows).T.copy(), strict=False))

    @property
    def probes(self) -> Array:
        """u at the times of `series`, with a column for each probe; in a system, field by field."""
        return self._read(self._handle.rows)[:, len(self._columns) :]

    @property
    def case(self) -> dict[str, Any]:
        """The case with every choice filled in, as in the run's `case.toml`."""
        return tomllib.loads(self._read(self._handle.case))

    @property
    def warnings(self) -> list[str]:
        """The solver's reasons to doubt the answer, as the report lists them."""
        return self._read(self._handle.warnings)

    @property
    def failure(self) -> str | None:
        """Why the solver could not go on, or None."""
        return self._read(self._handle.failure) or None

    @property
    def axes(self) -> tuple[Array, ...]:
        """The coordinates of the nodes of `grid` along x, y and z."""
        import numpy as np

        return tuple(np.array(axis) for axis in self._call(self._handle.axes))

    def sample(self, points: ArrayLike, time: float | None = None, field: str | None = None) -> Array:
        """The solution itself at any points. Those outside the domain get NaN and a warning.

        The last axis of `points` holds the coordinates, and may be left out in 1D. The result has the other
        axes. `time` is that of a snapshot, to five digits; the default is the time reached. `field` is "u" or
        "mu", or in a system a name such as "c" or "mu_c"; the default is the first field.
        """
        import numpy as np

        places, dimension = _arrays.numeric("points", points), self._read(self._handle.dimension)
        if dimension == 1 and places.ndim <= 1:
            places = places[..., np.newaxis]
        if places.shape[-1:] != (dimension,):
            raise CaseError(
                f"points: has the shape {places.shape}; give one in each row, as (n, {dimension})"
            )
        rows = places.reshape(-1, dimension).astype(float)
        values = self._call(self._handle.sample, rows, time, field)
        outside = np.flatnonzero(np.isnan(values))
        if outside.size:
            first, count = tuple(rows[outside[0]].tolist()), f"{outside.size} of {values.size} points"
            warn(f"{first} is outside the domain, so {field or self.fields[0]} is NaN ({count})")
        return values.reshape(places.shape[:-1])

    def grid(self, time: float | None = None, field: str | None = None) -> Array:
        """The solution on the grid of the snapshots, indexed `[x, y, z]`, with NaN outside the domain.

        `time` and `field` are as in `sample`.
        """
        return self._call(self._handle.grid, time, field)

    def _periodic(self) -> list[bool]:
        flags = self.case["domain"].get("periodic", False)
        return flags if isinstance(flags, list) else [flags] * self._read(self._handle.dimension)

    def structure_factor(self, time: float | None = None, field: str | None = None) -> tuple[Array, Array]:
        """Wavenumbers k, and the structure factor S(k) of `grid` as a mean over all directions.

        S is |∫δu exp(-ik·x)|² over the domain's measure, with δu for the field less its mean.
        """
        from . import _patterns

        if "symmetry" in self.case["domain"]:
            raise CaseError("domain.symmetry: the section of a body has no structure factor")
        return _patterns.structure_factor(self.grid(time, field), self.axes, self._periodic())

    def drops(
        self,
        time: float | None = None,
        field: str | None = None,
        *,
        level: float | None = None,
        below: bool = False,
    ) -> Array:
        """The length, area or volume of each drop in `grid`, the largest first.

        A drop is a connected part in which the field is above the `level`, or else `below` it. By default
        the level lies midway between the field's extremes.
        """
        import numpy as np

        from . import _patterns

        values = self.grid(time, field)
        middle = (np.nanmin(values) + np.nanmax(values)) / 2 if level is None else level
        inside = values < middle if below else values > middle
        return _patterns.drops(inside, self.axes, self._periodic(), self.case["domain"].get("symmetry", ""))

    def picture(self, time: float | None = None) -> bytes:
        """The PNG of the fields at the time of a snapshot, or by default at the time reached."""
        return self._call(self._handle.picture, time)

    def _repr_png_(self) -> bytes:
        return self.picture()

    def __repr__(self) -> str:
        place = f" in {self.folder}" if self.folder else ""
        state = f"at t = {self.time:.5g} of {self._read(self._handle.end):.5g}"
        return f"<gtransnet.{type(self).__name__} {self.case['title']!r} {state}{place}>"


class Run(Results):
    """The results of a run, from `gtransnet.run` or `gtransnet.open`.

    A pickle of it holds its series and snapshots, so it can be read where its folder cannot.
    """

    __module__ = "gtransnet"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self._read(self._handle.files), self.folder, self._threads)

    def _write_files(self, folder: Path) -> None:
        _write_files(self._read(self._handle.files), folder)


def open(folder: str | os.PathLike[str], *, threads: int | None = None) -> Run:
    """Read the folder of a run, which may be unfinished or still running. Nothing in it is changed."""
    path, workers = Path(folder).absolute(), start_workers(threads)
    with translated(workers):
        return Run(_core.Handle.load(workers, path), path, threads)


def _unpickle(files: list[tuple[str, bytes]], folder: Path | None, threads: int | None) -> Run:
    with tempfile.TemporaryDirectory(prefix="gtransnet-") as scratch, translated():
        _write_files(files, Path(scratch))
        # Its snapshots lie within its checkpoint, so the files are not read again.
        return Run(_core.Handle.load(start_workers(threads), Path(scratch)), folder, threads)


def _write_files(files: list[tuple[str, bytes]], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, contents in files:
        (folder / name).write_bytes(contents)
