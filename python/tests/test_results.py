"""Results are right, and are the command's."""

from pathlib import Path

import numpy as np
import pytest
from cases import DECAY, LINE, MU_OVER_U, assert_same_series, command, decayed, write_line

import gtransnet


def test_a_file_a_dict_and_the_command_give_the_same_bytes() -> None:
    command(f"run {write_line()}")
    run = gtransnet.run("line.toml", out="python")
    names = sorted(path.name for path in Path("line-run").iterdir())
    assert names == sorted(path.name for path in Path("python").iterdir())
    for name in names:
        assert Path("python", name).read_bytes() == Path("line-run", name).read_bytes(), name

    assert_same_series(run, gtransnet.run(LINE, threads=1))
    assert_same_series(run, gtransnet.run(run.case, threads=3))
    assert_same_series(run, gtransnet.open("line-run"))
    table = np.genfromtxt("line-run/series.csv", delimiter=",", names=True)
    np.testing.assert_equal(run.series, {name: table[name] for name in table.dtype.names or ()})
    np.testing.assert_equal(run.probes, np.loadtxt("line-run/probes.csv", delimiter=",", skiprows=1)[:, 1:])
    assert run.picture(0.05) == Path("line-run/u_0001.png").read_bytes()


def test_samples_and_grids_match_the_exact_solution() -> None:
    run = gtransnet.run(DECAY)
    assert (run.finished, run.folder, run.times.tolist(), list(Path().iterdir())) == (
        True,
        None,
        [0, 0.05, 0.1],
        [],
    )
    points = np.random.default_rng(1).uniform([0, 0], [2, 1], size=(4, 5, 2))
    np.testing.assert_allclose(run.sample(points, time=0.05), decayed(points[..., 0], 0.05), atol=1e-3)
    np.testing.assert_allclose(
        run.sample(points, field="mu"), MU_OVER_U * decayed(points[..., 0], 0.1), atol=3e-3
    )
    assert run.sample([0, 1]) == pytest.approx(decayed(0, 0.1), rel=1e-3)
    assert run.sample(np.empty((0, 2))).shape == (0,)
    x, _ = np.meshgrid(*run.axes, indexing="ij")
    np.testing.assert_allclose(run.grid(time=0.05), decayed(x, 0.05), atol=1e-3)
    np.testing.assert_allclose(run.grid(field="mu"), MU_OVER_U * decayed(x, 0.1), atol=3e-3)


def test_the_outside_is_nan() -> None:
    run = gtransnet.run({**DECAY, "domain": {"shape": "ball", "center": [0, 0], "radius": 1}}, out="disk")
    np.testing.assert_allclose(run.grid(0.05), np.load("disk/u_0001.npy"), atol=1e-12, equal_nan=True)
    assert np.isnan(run.grid()[0, 0])
    with pytest.warns(gtransnet.CaseWarning, match=r"\(0.9, 0.9\) is outside.*2 of 3"):
        assert np.isnan(run.sample([[0.0, 0.0], [0.9, 0.9], [np.nan, 0.0]])).tolist() == [False, True, True]


def test_a_notebook_shows_the_picture() -> None:
    run = gtransnet.run(LINE)
    assert run._repr_png_().startswith(b"\x89PNG")
    assert run._repr_png_() == run.picture(0.1) != run.picture(0)
    assert repr(run) == "<gtransnet.Run 'case' at t = 0.1 of 0.1>"


def test_overrides_replace_keys_and_their_rivals() -> None:
    overrides = {"time.end": np.float32(0.25), "model": {"gradient_coefficient": 0.01}, "output.probes": None}
    for case in (LINE, write_line()):
        run = gtransnet.run(case, set=overrides)
        assert (run.time, run.probes.shape[1]) == (0.25, 0)
        assert run.case["model"]["gradient_coefficient"] == 0.01 and "epsilon" not in run.case["model"]


def test_any_text_and_numpy_values_reach_the_case() -> None:
    title = 'a "b" \\ \t\x7f é 🙂'
    output = {"times": np.array([0.02, 0.04]), "frames": np.int8(2), "probes": None}
    domain = {"shape": "box", "min": (0,), "max": np.ones(1), "periodic": np.True_}
    run = gtransnet.run({**LINE, "title": title, "seed": np.uint64(7), "output": output, "domain": domain})
    assert (run.case["title"], run.case["seed"], run.times.tolist()) == (title, 7, [0, 0.02, 0.04, 0.1])


def test_a_replaced_folder_is_not_read_as_the_old_run() -> None:
    old = gtransnet.run(LINE, out="line")
    gtransnet.run(LINE, out="line", force=True, set={"seed": 2})
    with pytest.raises(gtransnet.CaseError, match=r"fields\.bin"):
        old.grid()
