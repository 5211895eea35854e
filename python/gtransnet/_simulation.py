"""A case that is run to its end, or stepped from a loop."""

from __future__ import annotations

import math
import operator
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NoReturn, Self, TypeVar

from . import _core
from ._case import Case, Staged
from ._messages import CaseError, RunError, translated
from ._progress import Progress, is_watched
from ._results import Results, Run, start_workers

T = TypeVar("T")

# The solver comes back this often, so that Python can see Ctrl-C and show progress and warnings.
SLICE_SECONDS = 0.1


def run(
    case: Case,
    out: str | os.PathLike[str] | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    threads: int | None = None,
    resume: bool = False,
    force: bool = False,
    progress: bool | None = None,
) -> Run:
    """Run a case to its end, as `gtransnet run` does.

    Args:
        case: A case file, or a dict with its keys. In a dict an array may stand wherever a file may.
        out: The folder for the files. Without it none are kept, and the snapshots are held in memory.
        set: Keys to override, as in `{"time.end": 2}`. None removes a key.
        threads: The number of threads, which does not change the results. The default is one for each core.
        resume: Continue the run in `out`, also to a later end.
        force: Replace the run in `out`. Only files that gtransnet wrote are removed.
        progress: Whether to show progress. The default is to do so in a terminal or a notebook.

    Raises:
        CaseError: The input is bad.
        RunError: The run could not go on. The error's `run` holds it up to its last good state.
        KeyboardInterrupt: After Ctrl-C. The run is saved, and the message says where.
    """
    options: dict[str, Any] = {"set": set, "threads": threads, "resume": resume, "force": force}
    with Simulation(case, out, progress=progress, **options) as simulation:
        return simulation.finish()


class Simulation(Results):
    """A run that is stepped and inspected from a loop. It takes the arguments of `gtransnet.run`.

        with gtransnet.Simulation(case) as simulation:
            for record in simulation:
                if record["length"] > 0.2:
                    break
            u = simulation.grid()

    It holds its threads and its folder until it is stopped, which the end of the `with` block does.
    """

    __module__ = "gtransnet"

    def __init__(
        self,
        case: Case,
        out: str | os.PathLike[str] | None = None,
        *,
        set: Mapping[str, Any] | None = None,
        threads: int | None = None,
        resume: bool = False,
        force: bool = False,
        progress: bool | None = None,
    ) -> None:
        if resume and force:
            raise CaseError("resume and force exclude each other; give one")
        if resume and out is None:
            raise CaseError("resume needs the folder of the run; give it as `out`")
        workers = start_workers(threads)
        self._workers: _core.Workers | None = workers
        self._shows_progress = is_watched() if progress is None else progress
        self._progress = Progress()
        # The folder that is written to, which is a temporary one if none is given.
        self._path = Path(tempfile.mkdtemp(prefix="gtransnet-") if out is None else out).absolute()
        self._cleanup = weakref.finalize(self, _remove, self._path, os.getpid()) if out is None else None
        folder = None if out is None else self._path
        try:
            with tempfile.TemporaryDirectory(prefix="gtransnet-") as scratch:
                staged = Staged(case, set or {}, Path(scratch))
                with translated(workers, staged.tidy):
                    start = (staged.path, staged.overrides, self._path, resume, force, out is not None)
                    super().__init__(_core.Handle.start(workers, *start), folder, threads)
        except BaseException:
            # A notebook keeps the traceback, and through it this object. It must not hold the folder's lock.
            vars(self).pop("_handle", None)
            self._release()
            raise

    @property
    def record(self) -> dict[str, float]:
        """The columns of `series` at the time reached."""
        return dict(zip(self._columns, self._call(self._handle.row), strict=False))

    def step(self, count: int = 1) -> dict[str, float]:
        """Take so many steps, or fewer if the run ends, and return the `record`."""
        if operator.index(count) < 0:
            raise CaseError(f"count: is {count}; a run cannot step back")
        self._advance(steps=self.record["steps"] + count)
        return self.record

    def __iter__(self) -> Iterator[dict[str, float]]:
        """Step to the end, and yield the `record` after each step."""
        while not self.finished:
            yield self.step()

    def advance_to(self, time: float) -> dict[str, float]:
        """Step to exactly this time, which becomes a snapshot, and return the `record`."""
        self._advance(until=self._call(self._handle.add_snapshot, time))
        return self.record

    def finish(self) -> Run:
        """Step to the end, and `stop`."""
        if not self.finished:
            self._advance()
        return self.stop()

    def save(self) -> None:
        """Write the checkpoint now, without waiting for `output.checkpoint_seconds` to pass."""
        self._call(self._handle.save)

    def stop(self) -> Run:
        """Save the run, draw it if it is finished, free its threads and folder, and return its results."""
        results = Run(self._handle, self.folder, self._threads)
        try:
            if not self._handle.is_stored():
                self._call(self._handle.stop)
        except RunError as error:
            error.run = results if self._handle.is_stored() else None
            raise
        finally:
            if self._cleanup and self._handle.is_stored():
                self._read(self._handle.detach)
                if self.finished:
                    _remove(self._path, os.getpid())
            self._release()
        return results

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self._handle.is_live():
            if isinstance(error, KeyboardInterrupt):
                self._save_after(error)
            self.stop()
        self._release()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Simulation cannot be pickled; send its case, or the Run that stop() returns")

    def _call(self, method: Callable[..., T], *arguments: Any) -> T:
        if self._workers is None:
            return super()._call(method, *arguments)
        with translated(self._workers, self._tidy):
            return method(self._workers, *arguments)

    def _tidy(self, message: str) -> str:
        # The message is about to be printed, and needs a line of its own.
        self._progress.clear()
        if self._cleanup:
            return message.replace(f"is saved in {self._path}", "is in this error's `run`")
        return message

    def _advance(self, steps: float = math.inf, until: float = math.inf) -> None:
        self._progress = Progress()
        try:
            while not self._call(self._handle.advance, steps, until, SLICE_SECONDS):
                if self._shows_progress and (state := self._handle.progress()):
                    self._progress.show(*state)
        except KeyboardInterrupt as interrupt:
            self._save_after(interrupt)
            raise
        finally:
            self._progress.clear()
        if self.failure:
            self.stop()

    def _save_after(self, interrupt: KeyboardInterrupt) -> None:
        """Save the run, and say where. A temporary folder then stays, or the work would go with it."""
        self.save()
        if self._cleanup:
            self._cleanup.detach()
        remedy = f"continue with out={str(self._path)!r}, resume=True"
        interrupt.args = (f"saved at t = {self.time:.5g}; {remedy}",)

    def _release(self) -> None:
        self._workers = None
        if self._cleanup:
            self._cleanup()


def _remove(folder: Path, owner: int) -> None:
    # A forked child must leave its parent's folder alone.
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)
