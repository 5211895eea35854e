"""Arrays stand in for files."""

import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from cases import DECAY, LINE, assert_same_series, decayed

import gtransnet

RECTANGLE = np.array([[0, 0], [2, 0], [2, 1], [0, 1]])
HOLE = np.array([[0.5, 0.25], [1, 0.25], [1, 0.75], [0.5, 0.75]])


def filled(domain: dict[str, Any], epsilon: float = 0.1) -> gtransnet.Run:
    """A run with u = 1, whose mass is the domain's measure."""
    model = {**DECAY["model"], "epsilon": epsilon}
    return gtransnet.run({"domain": domain, "model": model, "initial": {"u": 1}, "time": {"end": 0.01}})


def measure(run: gtransnet.Run) -> float:
    return float(run.series["mass"][0])


@pytest.mark.parametrize(
    "keys",
    [
        {"file": RECTANGLE, "holes": [HOLE]},
        {"file": RECTANGLE.tolist(), "holes": HOLE},
        {"vertices": RECTANGLE, "holes": np.array([HOLE])},
        {"file": np.vstack([HOLE, [np.nan, np.nan], RECTANGLE])},
        {"file": "outline.csv", "holes": [HOLE.tolist()]},
    ],
)
def test_outlines(keys: dict[str, Any]) -> None:
    np.savetxt("outline.csv", RECTANGLE)
    assert measure(filled({"shape": "polygon", **keys})) == pytest.approx(1.75, rel=1e-9)


def test_a_table_of_points_is_the_same_as_its_file() -> None:
    x = np.linspace(0, 1, 50)
    table = np.column_stack([x, 0.2 * np.cos(2 * np.pi * x)])
    np.savetxt("start.csv", table, delimiter=",")
    assert_same_series(
        *(gtransnet.run(LINE, set={"initial.file": file}) for file in (table, Path("start.csv")))
    )


@pytest.mark.parametrize("layout", [np.asfortranarray, lambda u: u.astype(">f4")])
def test_an_initial_grid_is_indexed_by_x_and_then_y(layout: Any) -> None:
    x = np.linspace(0, 2, 801)
    run = gtransnet.run({**DECAY, "initial": {"file": layout(np.outer(decayed(x, 0), np.ones(7)))}})
    np.testing.assert_allclose(
        run.sample([[0.3, 0.2], [1.6, 0.9]]), decayed(np.array([0.3, 1.6]), 0.1), atol=2e-3
    )


def test_a_run_starts_from_another() -> None:
    run = gtransnet.run({**DECAY, "initial": {"run": gtransnet.run(DECAY), "time": 0.05}})
    assert run.sample([0.3, 0.5]) == pytest.approx(decayed(0.3, 0.15), abs=1e-3)


def test_a_mask_keeps_its_place_in_a_pickle() -> None:
    mask = np.ones((40, 20), dtype=bool)
    mask[20:, 10:] = False
    run = filled({"shape": "image", "file": mask, "spacing": 0.05, "smooth": False})
    assert measure(run) == pytest.approx(1.5, rel=1e-6)
    with pytest.warns(gtransnet.CaseWarning, match="1 of 3"):
        values = pickle.loads(pickle.dumps(run)).sample([[1.5, 0.25], [0.5, 0.75], [1.5, 0.75]])
    np.testing.assert_allclose(values, [1, 1, np.nan], atol=1e-4)


def test_triangles() -> None:
    corners = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]) + 0.1
    tetrahedron = corners[[[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]]
    assert measure(filled({"shape": "surface", "file": tetrahedron}, 0.5)) == pytest.approx(1 / 6, rel=1e-3)


def test_walls_are_a_list_of_dicts() -> None:
    run = gtransnet.run({**DECAY, "wall": [{"side": ["x_min"], "flux": 3}, {"side": "y_max", "flux": 1}]})
    assert run.series["mass"][-1] - run.series["mass"][0] == pytest.approx((3 * 1 + 1 * 2) * 0.1, rel=1e-6)
