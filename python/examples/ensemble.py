"""The coarsening exponent of an even mixture, from an ensemble of seeds on Dask."""

import numpy as np
from distributed import Client, LocalCluster

import gtransnet

CASE = {
    "domain": {"shape": "box", "min": [0, 0], "max": [96, 96], "periodic": True},
    "model": {"epsilon": 1},
    "initial": {"u": 0, "noise": 0.05},
    "time": {"end": 2000},
}
TIMES = np.geomspace(200, 2000, 20)


def simulate(seed: int) -> gtransnet.Run:
    return gtransnet.run({**CASE, "seed": seed}, threads=1)


def exponent(run: gtransnet.Run) -> float:
    """The n of length ∝ tⁿ."""
    series = run.series
    lengths = np.interp(TIMES, series["time"], series["length"])
    return float(np.polyfit(np.log(TIMES), np.log(lengths), 1)[0])


def ensemble(client: Client, count: int) -> tuple[float, float]:
    """The mean exponent of so many seeds, and its standard error."""
    runs = client.gather(client.map(simulate, range(count)))
    exponents = [exponent(run) for run in runs]
    return float(np.mean(exponents)), float(np.std(exponents, ddof=1) / np.sqrt(count))


if __name__ == "__main__":
    with (
        LocalCluster(threads_per_worker=1, dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster) as client,
    ):
        print("exponent = {:.3f} ± {:.3f}".format(*ensemble(client, 8)))
