"""The `gtransnet` command."""

import signal
import sys

from . import _core


def main() -> int:
    """Carry out the command line, and return the exit status."""
    # The command handles Ctrl-C itself. Python's handler would raise KeyboardInterrupt after it.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.main(["gtransnet", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
