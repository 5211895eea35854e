"""One line of progress, rewritten in place. Terminals and notebooks both allow that."""

import shutil
import sys
import time

BAR_WIDTH = 12

# A call that returns sooner shows nothing, so a loop of short ones does not flicker.
DELAY_SECONDS = 0.25


def is_watched() -> bool:
    """Whether this process writes to a terminal or a notebook, and is no worker of a pool."""
    multiprocessing = sys.modules.get("multiprocessing")
    if sys.stdout is None or multiprocessing and multiprocessing.parent_process():
        return False
    ipython = sys.modules.get("IPython")
    is_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return is_notebook or sys.stdout.isatty()


class Progress:
    """Shows the states that it is given."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._width = 0

    def show(self, share: float, state: str) -> None:
        if time.monotonic() - self._started >= DELAY_SECONDS:
            line = f"[{'#' * round(BAR_WIDTH * share):{BAR_WIDTH}}] {state}"
            line = line[: shutil.get_terminal_size().columns - 1].ljust(self._width)
            self._width = len(line)
            print("\r" + line, end="", flush=True)

    def clear(self) -> None:
        if self._width:
            print("\r" + " " * self._width + "\r", end="", flush=True)
            self._width = 0
