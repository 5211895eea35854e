"""PFHub 8b or 8c. With a second argument `write` it makes the case file, and otherwise it finds the solid fractions by Fourier series."""

import sys
from pathlib import Path

import numpy as np
from scipy import fft

NAME, RADIUS, DRIVE, STEP = sys.argv[1], 2.2, 1 / (3 * np.sqrt(2)), 0.25
SIDE, SEEDS, END, TIMES = {"8b": (500, 25, 200, [40, 50, 80, 120]), "8c": (1000, 100, 600, [100, 150, 200, 250])}[NAME]
CELLS = SIDE * 32 // 25

CASE = """# PFHub {name}: {count} seeds at random places{when}. Written by experiments/reference/nucleation.py.

[domain]
shape = "box"
min = [0, 0]
max = [{side}, {side}]
periodic = true

[formulas]
# Each seed leaves the share (1 + tanh((r - {radius}) / sqrt(2))) / 2 of the liquid{how}.
seeds = \"\"\"
{seeds}\"\"\"

[model]
equation = "allen-cahn"
gradient_coefficient = 1
potential = "u^2 * (1 - u)^2 - u^3 * (10 - 15*u + 6*u^2) / (3 * sqrt(2))"
{source}
[initial]
u = {initial}

[time]
end = {end}

[output]
times = {times}

[output.means]
solid_fraction = "u"
"""

random = np.random.RandomState(8)
places = np.round(random.uniform(0, SIDE, (SEEDS, 2)), 1)
births = STEP * random.randint(1, int(END / STEP), SEEDS) * (NAME == "8c")
# A seed has a copy beyond each side that it comes near.
shifts = [(i * SIDE, j * SIDE) for i in (-1, 0, 1) for j in (-1, 0, 1)]
copies = [(birth, place + shift) for birth, place in zip(births, places) for shift in shifts]
seeds = sorted((own for own in copies if np.abs(own[1] - SIDE / 2).max() < SIDE / 2 + 12), key=lambda own: own[0])


def term(birth: float, place: np.ndarray) -> str:
    shape = f"ln(1 + exp(sqrt(2) * ({RADIUS} - hypot(x - {place[0]:g}, y - {place[1]:g}))))".replace("- -", "+ ")
    return f"(abs(t - {birth:g}) < 0.05) * max(0, {shape} - 1e-4)" if birth else shape


def write() -> None:
    if NAME == "8b":
        own = {"when": "", "how": "", "source": "", "initial": '"1 - exp(-seeds)"'}
    else:
        own = {"when": " and times", "how": ", in a pulse of length 0.1", "source": 'source = "(1 - u) * seeds / 0.1"\n', "initial": "0"}
    terms = " +\n".join(term(*seed) for seed in seeds)
    text = CASE.format(name=NAME, count=SEEDS, side=SIDE, radius=RADIUS, seeds=terms, end=END, times=TIMES, **own)
    (Path(__file__).parent.parent / "cases" / f"{NAME}.toml").write_text(text)


def reaction(modes: np.ndarray) -> np.ndarray:
    u = fft.irfft2(modes)
    well = u * (1 - u)
    return STEP * fft.rfft2(well * (float(30 * DRIVE) * well - 2 + 4 * u))


def solve() -> None:
    """Runge and Kutta's fourth order, with the diffusion in an integrating factor. A seed comes at once."""
    x, k = np.arange(CELLS) * SIDE / CELLS, 2 * np.pi * fft.fftfreq(CELLS, SIDE / CELLS)
    half = np.exp(-STEP / 2 * (k[:, None] ** 2 + k[: CELLS // 2 + 1] ** 2)).astype(np.float32)
    modes = np.zeros_like(half, dtype=np.complex64)
    for number in range(1, int(TIMES[-1] / STEP) + 1):
        for a, b in (place for birth, place in seeds if birth == (number - 1) * STEP):
            left = (1 + np.tanh((np.hypot(x[:, None] - a, x - b) - RADIUS) / np.sqrt(2))) / 2
            modes = fft.rfft2(1 - (1 - fft.irfft2(modes)) * left.astype(np.float32))
        first = reaction(modes)
        second = reaction(half * (modes + first / 2))
        third = reaction(half * modes + second / 2)
        fourth = reaction(half * (half * modes + third))
        modes = half * (half * (modes + first / 6) + (second + third) / 3) + fourth / 6
        if number * STEP in TIMES:
            print(f"t={number * STEP} solid={modes[0, 0].real / CELLS**2:.5g}", flush=True)


if sys.argv[2:] == ["write"]:
    write()
else:
    solve()
