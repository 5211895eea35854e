"""Cases and results travel between processes."""

import multiprocessing
import os
import pickle
import runpy
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from cases import LINE, assert_same_series

import gtransnet

SEEDED = [{**LINE, "seed": seed} for seed in range(3)]

# So that a worker that hangs fails its test.
PATIENCE_SECONDS = 300


def test_a_pickle_needs_no_folder() -> None:
    run = gtransnet.run(LINE, out="line")
    pickled, grid = pickle.dumps(run), run.grid(0.05)
    shutil.rmtree("line")
    copy = pickle.loads(pickle.dumps(pickle.loads(pickled)))
    assert_same_series(run, copy)
    np.testing.assert_equal(copy.grid(0.05), grid)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_pool_works_after_the_parent_has_run_a_case(method: str) -> None:
    own = [gtransnet.run(case, threads=2) for case in SEEDED]
    with multiprocessing.get_context(method).Pool(2) as pool:
        runs = pool.map_async(gtransnet.run, SEEDED).get(PATIENCE_SECONDS)
        grid = pool.apply_async(own[0].grid).get(PATIENCE_SECONDS)
    for run, expected in zip(runs, own, strict=True):
        assert_same_series(run, expected)
    np.testing.assert_equal(grid, runs[0].grid())
    assert not np.array_equal(grid, runs[1].grid())


def test_threads_run_cases_side_by_side() -> None:
    with ThreadPoolExecutor(3) as pool:
        for run, case in zip(pool.map(gtransnet.run, SEEDED), SEEDED, strict=True):
            assert_same_series(run, gtransnet.run(case))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_neither_steps_nor_holds_its_parents_simulation() -> None:
    def try_to_step() -> None:
        with pytest.raises(gtransnet.RunError, match="belongs to the process"):
            simulation.step()
        assert has_resumed.wait(PATIENCE_SECONDS)

    context = multiprocessing.get_context("fork")
    has_resumed = context.Event()
    with gtransnet.Simulation(LINE, out="line") as simulation:
        child = context.Process(target=try_to_step, daemon=True)
        child.start()
    assert gtransnet.run(LINE, out="line", resume=True).finished
    has_resumed.set()
    child.join(PATIENCE_SECONDS)
    assert child.exitcode == 0


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="counts threads as Linux lists them")
def test_the_threads_are_as_many_as_asked_and_end_with_the_run() -> None:
    before = set(os.listdir("/proc/self/task"))
    with gtransnet.Simulation(LINE, threads=5) as simulation:
        simulation.step()
        assert len(set(os.listdir("/proc/self/task")) - before) == 5
    # The last may still be listed for a moment after it has been joined.
    assert len(set(os.listdir("/proc/self/task")) - before) < 5


def test_the_ensemble_finds_the_law_of_lifshitz_and_slyozov() -> None:
    from distributed import Client, LocalCluster

    example = runpy.run_path(str(Path(__file__).parents[1] / "examples/ensemble.py"))
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        exponent, error = example["ensemble"](client, 4)
    assert exponent == pytest.approx(1 / 3, abs=0.07) and 0 < error < 0.05
