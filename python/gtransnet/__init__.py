"""Solves the Cahn-Hilliard equation on any domain without a mesh.

    run = gtransnet.run("plate.toml")    # or a dict with the keys of a case file
    run.series["free_energy"]
    run.sample(points, time=200)
    run.grid(time=200)

`Simulation` steps a case from a loop, and `open` reads the folder of an earlier run.
"""

from ._core import VERSION as __version__
from ._messages import CaseError, CaseWarning, Error, RunError
from ._results import Run, open
from ._simulation import Simulation, run

__all__ = ["CaseError", "CaseWarning", "Error", "Run", "RunError", "Simulation", "__version__", "open", "run"]
