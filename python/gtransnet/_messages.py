"""The command's errors and warnings, as Python's."""

import contextlib
import inspect
import re
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from . import _core

if TYPE_CHECKING:
    from ._results import Run

BAD_INPUT = 2

# A flag is left as it is in a command line that a message quotes.
FLAG = re.compile(r"`gtransnet [^`]*`|`?(?:run )?(?<![\w/-])--(resume|force|out|threads)\b`?")
ARGUMENTS = {"resume": "resume=True", "force": "force=True", "out": "`out`", "threads": "`threads`"}


class Error(Exception):
    """The base of the errors of gtransnet."""

    __module__ = "gtransnet"


class CaseError(Error, ValueError):
    """Bad input, for which the command exits with status 2."""

    __module__ = "gtransnet"


class RunError(Error, RuntimeError):
    """A run that could not go on, for which the command exits with status 1."""

    __module__ = "gtransnet"

    run: "Run | None" = None
    """The run up to its last good state, if that could be kept."""


class CaseWarning(UserWarning):
    """A reason to doubt the input or the answer."""

    __module__ = "gtransnet"


def warn(message: str) -> None:
    """Give a warning that points at the caller's line, not at one of this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("gtransnet", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CaseWarning, stacklevel=level)


@contextlib.contextmanager
def translated(workers: _core.Workers | None = None, tidy: Callable[[str], str] = str) -> Iterator[None]:
    """Pass on the failure of the enclosed calls, and the warnings of the `workers`, each tidied first."""

    def reworded(message: str) -> str:
        return FLAG.sub(lambda flag: ARGUMENTS.get(flag[1], flag[0]), tidy(message))

    error = None
    try:
        yield
    except _core.Failure as failure:
        status, message = failure.args
        error = (CaseError if status == BAD_INPUT else RunError)(reworded(message))
    try:
        for message in workers.take_warnings() if workers else []:
            warn(reworded(message))
    finally:
        # Where warnings are raised as errors, none may hide the failure.
        if error:
            raise error from None
