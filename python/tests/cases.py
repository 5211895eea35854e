"""Small cases, and the installed command."""

import subprocess
import sysconfig
from pathlib import Path
from typing import Any

import numpy as np

COMMAND = str(Path(sysconfig.get_path("scripts")) / "gtransnet")

LINE_FILE = """\
[domain]
shape = "box"
min = [0]
max = [1]

[model]
epsilon = 0.05

[initial]
u = "0.2 * cos(2 * pi * x)"
noise = 0.01

[time]
end = 0.1

[output]
times = [0.05]
probes = [[0.25]]
frames = 3
"""

LINE: dict[str, Any] = {
    "domain": {"shape": "box", "min": [0], "max": [1]},
    "model": {"epsilon": 0.05},
    "initial": {"u": "0.2 * cos(2 * pi * x)", "noise": 0.01},
    "time": {"end": 0.1},
    "output": {"times": [0.05], "probes": [[0.25]], "frames": 3},
}

# With a convex potential the equation is linear, and each cosine decays on its own.
DECAY: dict[str, Any] = {
    "domain": {"shape": "box", "min": [0, 0], "max": [2, 1]},
    "model": {"epsilon": 0.1, "potential": "u^2 / 2"},
    "initial": {"u": "cos(pi * x / 2)"},
    "time": {"end": 0.1, "step": 0.001},
    "output": {"times": [0.05], "frames": 0},
}
EIGENVALUE = (np.pi / 2) ** 2
MU_OVER_U = 1 + 0.1**2 * EIGENVALUE


def decayed(x: Any, time: float) -> Any:
    """The exact u of DECAY."""
    return np.cos(np.pi * x / 2) * np.exp(-EIGENVALUE * MU_OVER_U * time)


def write_line() -> str:
    Path("line.toml").write_text(LINE_FILE)
    return "line.toml"


def command(arguments: str, status: int = 0) -> subprocess.CompletedProcess[str]:
    done = subprocess.run([COMMAND, *arguments.split()], capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    return done


def assert_same_series(first: Any, second: Any) -> None:
    np.testing.assert_equal(first.series, second.series)
    np.testing.assert_equal(first.probes, second.probes)
