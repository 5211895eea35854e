from os import PathLike
from typing import Self, final

import numpy as np
from numpy.typing import NDArray

__all__ = ["VERSION", "Failure", "Handle", "Workers", "main"]

VERSION: str

def main(words: list[str]) -> int:
    """Carry out a command line, and return the exit status."""

class Failure(Exception):
    """Its arguments are the command's exit status and its message."""

@final
class Workers:
    """A pool of threads, which end when it is dropped."""

    def __new__(cls, count: int | None) -> Self: ...
    def take_warnings(self) -> list[str]:
        """The warnings of the work done since the last call."""

@final
class Handle:
    """A run that is live, and can be stepped, or stored. A time of None means the latest."""

    @staticmethod
    def start(
        workers: Workers,
        case: PathLike[str],
        overrides: list[str],
        folder: PathLike[str],
        resume: bool,
        force: bool,
        writes_outputs: bool,
    ) -> Handle: ...
    @staticmethod
    def load(workers: Workers, folder: PathLike[str]) -> Handle: ...
    def advance(self, workers: Workers, steps: float, until: float, seconds: float) -> bool:
        """Step to a count of steps, a time or the end. Return False if the seconds ran out first."""

    def add_snapshot(self, workers: Workers, time: float) -> float:
        """Make the steps land on a time, and return it as it is scheduled."""

    def save(self, workers: Workers) -> None: ...
    def stop(self, workers: Workers) -> None:
        """Turn a live run into a stored one, and report its failure if it had one."""

    def detach(self) -> None:
        """Read the snapshots of a stored run into memory, so that its folder may go."""

    def is_live(self) -> bool: ...
    def is_stored(self) -> bool:
        """A run whose folder could not be written is neither live nor stored."""

    def progress(self) -> tuple[float, str] | None:
        """The share of a live run that is done, and a line on its state."""

    def columns(self) -> list[str]: ...
    def fields(self) -> list[str]: ...
    def has_finished(self) -> bool: ...
    def row(self, workers: Workers) -> list[float]:
        """The columns now, or their last recorded values."""

    def rows(self) -> NDArray[np.float64]:
        """The columns, and then the probes, at each recorded time."""

    def time(self) -> float: ...
    def times(self) -> list[float]: ...
    def end(self) -> float: ...
    def dimension(self) -> int: ...
    def case(self) -> str: ...
    def warnings(self) -> list[str]: ...
    def failure(self) -> str: ...
    def sample(
        self, workers: Workers, points: NDArray[np.float64], time: float | None, name: str | None
    ) -> NDArray[np.float64]: ...
    def grid(self, workers: Workers, time: float | None, name: str | None) -> NDArray[np.float64]: ...
    def axes(self, workers: Workers) -> list[list[float]]: ...
    def picture(self, workers: Workers, time: float | None) -> bytes: ...
    def files(self) -> list[tuple[str, bytes]]:
        """The names and contents of the least that `load` needs to give the same results."""
