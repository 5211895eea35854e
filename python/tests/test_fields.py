"""Systems of several fields."""

import numpy as np
import pytest

import gtransnet

# A wave in `a` diffuses and turns into `B`, which diffuses as fast.
PAIR = {
    "domain": {"shape": "box", "min": [0], "max": ["pi"]},
    "field": {
        "a": {"equation": "diffusion", "source": "-a", "initial": "1 + cos(x)"},
        "B": {"equation": "diffusion", "source": "a", "initial": 0},
    },
    "time": {"end": 1},
    "output": {"means": {"left": "a"}},
}


def test_each_field_is_sampled_by_its_name() -> None:
    run = gtransnet.run(PAIR)
    x = run.axes[0]
    total = 1 + np.exp(-1) * np.cos(x)
    assert list(run.fields) == ["a", "B"]
    assert run.grid(field="a") == pytest.approx(np.exp(-1) * total, abs=2e-3)
    assert run.sample(x[:, None], field="B") == pytest.approx((1 - np.exp(-1)) * total, abs=2e-3)
    with pytest.raises(gtransnet.CaseError, match="B"):
        run.grid(field="c")


def test_a_run_ends_at_its_test() -> None:
    run = gtransnet.run(PAIR, set={"time.until": "left < 0.5", "field.a.source": "-2 * a"})
    assert run.finished
    assert run.time == pytest.approx(np.log(2) / 2, rel=5e-3)


def test_a_field_starts_from_an_array_or_from_a_run() -> None:
    first = gtransnet.run(PAIR)
    starts = {"field.a.initial": {"file": first.grid(field="a")}, "field.B.initial": {"run": first}}
    later, whole = gtransnet.run(PAIR, set=starts), gtransnet.run(PAIR, set={"time.end": 2})
    for name in ("a", "B"):
        assert later.grid(field=name) == pytest.approx(whole.grid(field=name), abs=2e-3)


def test_a_flow_and_a_solid_are_sampled_by_their_components() -> None:
    box = {
        "domain": {"shape": "box", "min": [0, 0], "max": [2, 1], "periodic": [True, False]},
        "time": {"end": 1},
    }
    flow = gtransnet.run({**box, "flow": {"viscosity": 1, "force": [8, 0]}})
    y = flow.axes[1]
    assert flow.grid(field="vx")[0] == pytest.approx(4 * y * (1 - y), abs=2e-3)
    assert flow.series["max_speed"][-1] == pytest.approx(1, rel=5e-3)
    solid = gtransnet.run({**box, "elasticity": {"young": 1, "poisson": 0.3}, "wall": [{"pressure": 2}]})
    assert solid.sample([[1, 0.3]], field="stress_yy") == pytest.approx([-2], rel=2e-3)
