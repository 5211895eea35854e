"""PFHub 8b. With the argument `write` it makes the case file, and otherwise it finds the solid fractions by Fourier series."""

import sys
from pathlib import Path

import numpy as np
from scipy import fft

SIDE, SEEDS, RADIUS, DRIVE, TIMES = 500, 25, 2.2, 1 / (3 * np.sqrt(2)), [40, 50, 80, 120]
CELLS, STEP = 640, 0.25

CASE = """# PFHub 8b: {count} seeds at random places. Written by experiments/reference/nucleation.py.

[domain]
shape = "box"
min = [0, 0]
max = [{side}, {side}]
periodic = true

[formulas]
# Each seed leaves the share (1 + tanh((r - {radius}) / sqrt(2))) / 2 of the liquid.
seeds = \"\"\"
{seeds}\"\"\"

[model]
equation = "allen-cahn"
gradient_coefficient = 1
potential = "u^2 * (1 - u)^2 - u^3 * (10 - 15*u + 6*u^2) / (3 * sqrt(2))"

[initial]
u = "1 - exp(-seeds)"

[time]
end = 200

[output]
times = {times}

[output.means]
solid_fraction = "u"
"""

# A seed has a copy beyond each side that it comes near.
places = np.round(np.random.RandomState(8).uniform(0, SIDE, (SEEDS, 2)), 1)
copies = [place + (i * SIDE, j * SIDE) for place in places for i in (-1, 0, 1) for j in (-1, 0, 1)]
seeds = [own for own in copies if np.abs(own - SIDE / 2).max() < SIDE / 2 + 12]


def write() -> None:
    terms = [f"ln(1 + exp(sqrt(2) * ({RADIUS} - hypot(x - {x:g}, y - {y:g}))))".replace("- -", "+ ") for x, y in seeds]
    text = CASE.format(count=SEEDS, side=SIDE, radius=RADIUS, seeds=" +\n".join(terms), times=TIMES)
    (Path(__file__).parent.parent / "cases" / "8b.toml").write_text(text)


def reaction(modes: np.ndarray) -> np.ndarray:
    u = fft.irfft2(modes)
    well = u * (1 - u)
    return STEP * fft.rfft2(well * (30 * DRIVE * well - 2 + 4 * u))


def solve() -> None:
    """Runge and Kutta's fourth order, with the diffusion in an integrating factor."""
    x, k = np.arange(CELLS) * SIDE / CELLS, 2 * np.pi * fft.fftfreq(CELLS, SIDE / CELLS)
    half = np.exp(-STEP / 2 * (k[:, None] ** 2 + k[: CELLS // 2 + 1] ** 2))
    liquid = [(1 + np.tanh((np.hypot(x[:, None] - a, x - b) - RADIUS) / np.sqrt(2))) / 2 for a, b in seeds]
    modes = fft.rfft2(1 - np.prod(liquid, axis=0))
    for number in range(1, int(TIMES[-1] / STEP) + 1):
        first = reaction(modes)
        second = reaction(half * (modes + first / 2))
        third = reaction(half * modes + second / 2)
        fourth = reaction(half * (half * modes + third))
        modes = half * (half * (modes + first / 6) + (second + third) / 3) + fourth / 6
        if number * STEP in TIMES:
            print(f"t={number * STEP} solid={modes[0, 0].real / CELLS**2:.5g}")


if sys.argv[1:] == ["write"]:
    write()
else:
    solve()
