"""The structure factor, and the number and sizes of drops."""

from typing import Any

import numpy as np
import pytest

import gtransnet


def start(initial: str, **domain: Any) -> gtransnet.Run:
    return gtransnet.run(
        {
            "domain": {"shape": "box", "min": [0, 0], "max": [60, 40], **domain},
            "model": {"epsilon": 1},
            "initial": {"u": initial},
            "time": {"end": 1e-6},
            "output": {"resolution": 301},
        }
    )


@pytest.mark.parametrize("periodic", [False, True])
def test_a_wave_is_one_peak_that_holds_its_variance(periodic: bool) -> None:
    wavenumber = 2 * np.pi * 6 / 60
    k, s = start(f"0.1 * cos({wavenumber} * x)", periodic=periodic).structure_factor()
    assert k[s.argmax()] == pytest.approx(wavenumber)
    # Parseval's theorem, but for the uneven number of waves in a shell.
    assert (s * k).sum() * k[0] / (2 * np.pi) == pytest.approx(0.005, rel=0.25)


def test_a_drop_across_the_periodic_sides_counts_once() -> None:
    corner = "hypot(mod(x + 30, 60) - 30, mod(y + 20, 40) - 20)"
    run = start(f"tanh(max(10 - {corner}, 6 - hypot(x - 31, y - 17)) / sqrt(2))", periodic=True)
    assert run.drops(level=0) == pytest.approx([np.pi * 100, np.pi * 36], rel=0.01)
    assert run.drops(below=True) == pytest.approx([2400 - np.pi * 136], rel=0.01)
    assert run.drops(level=2).size == 0


def test_a_drop_of_revolution_has_its_whole_volume() -> None:
    run = start("tanh((12 - hypot(x, y - 19)) / sqrt(2))", symmetry="axial")
    assert run.drops() == pytest.approx([4 / 3 * np.pi * 12**3], rel=0.01)
    with pytest.raises(gtransnet.CaseError, match="symmetry"):
        run.structure_factor()
