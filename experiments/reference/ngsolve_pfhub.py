"""Reference energies of PFHub 2c, 6a and 6b, on finite elements of order four with stabilised BDF2.

Arguments: the case, the mesh size and the longest step.
"""

import sys

import ngsolve as ng
from netgen.geom2d import SplineGeometry
from ngsolve import cos, dx, grad, x, y

case, size, longest = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
corners = {
    "2c": [(0, 0), (20, 0), (20, 100), (60, 100), (60, 120), (-40, 120), (-40, 100), (0, 100)],
    "6a": [(0, 0), (100, 0), (100, 100), (0, 100)],
    "6b": [(0, 0), (50, 0), (100, 0), (100, 50), (100, 100), (50, 100), (0, 100)],
}[case]
geometry = SplineGeometry()
points = [geometry.AppendPoint(*corner) for corner in corners]
sides = [(own, (own + 1) % len(points)) for own in range(len(points))]
for side in [(0, 1), (1, 2, 3), (3, 4, 5), (5, 6), (6, 0)] if case == "6b" else sides:
    name = "left" if side[1] == 0 else "right" if min(corners[own][0] for own in side) + len(side) > 52 else "closed"
    geometry.Append(["line" if len(side) == 2 else "spline3", *[points[own] for own in side]], bc=name)
mesh = ng.Mesh(geometry.GenerateMesh(maxh=size))
mesh.Curve(4)
space = ng.H1(mesh, order=4)
(trial, test), pair = space.TnT(), space * space
mass = ng.BilinearForm(trial * test * dx).Assemble().mat
fields = [ng.GridFunction(space) for _ in range(5 if case == "2c" else 1)]
guesses = [ng.GridFunction(space) for _ in fields]

waves = (cos(0.13 * x) * cos(0.087 * y)) ** 2 + cos(0.025 * x - 0.15 * y) * cos(0.07 * x - 0.02 * y)
if case == "2c":
    kappa, stabilisations, stops = 3, [4, 16, 16, 16, 16], (1, 10, 100)
    fields[0].Set(0.5 + 0.05 * (cos(0.105 * x) * cos(0.11 * y) + waves))
    for i in range(1, 5):
        a, b = 0.01 * i, 0.001 * i
        first = cos(a * x - 4) * cos((0.007 + a) * y) + cos((0.11 + a) * x) * cos((0.11 + a) * y)
        second = cos((0.046 + b) * x + (0.0405 + b) * y) * cos((0.031 + b) * x - (0.004 + b) * y)
        fields[i].Set(0.1 * (first + 1.5 * second**2) ** 2)
    c, *etas = guesses
    h, squares = sum(e**3 * (6 * e**2 - 15 * e + 10) for e in etas), sum(e**2 for e in etas)
    density = 2 * (c - 0.3) ** 2 * (1 - h) + 2 * (0.7 - c) ** 2 * h + 5 * squares**2
    reported = density = density + sum((e * (1 - e)) ** 2 - 5 * e**4 for e in etas)
else:
    kappa, stabilisations, stops, c = 2, [2], (10, 100, 400), guesses[0]
    fields[0].Set(0.5 + 0.04 * (cos(0.2 * x) * cos(0.11 * y) + waves))
    held = ng.H1(mesh, order=4, dirichlet="left|right")
    potential = ng.GridFunction(held)
    potential.Set(mesh.BoundaryCF({"right": ng.sin(y / 7)}, default=0), ng.BND)
    laplace = ng.BilinearForm(90 * grad(trial) * grad(test) * dx).Assemble().mat
    poisson = laplace.Inverse(held.FreeDofs())
    density = 5 * (c - 0.3) ** 2 * (0.7 - c) ** 2 + 0.09 * c * potential
    reported = density - 0.045 * c * potential
forces = [
    ng.LinearForm((density.Diff(own) - stabilisation * own).Compile() * test * dx(bonus_intorder=4))
    for own, stabilisation in zip(guesses, stabilisations)
]


def solver(rate: float, stabilisation: float, conserved: bool) -> ng.BaseMatrix:
    """That of a step with a₀/(MΔt) = rate, for a field and its μ, or for an Allen-Cahn field alone."""
    if not conserved:
        form = kappa * grad(trial) * grad(test) + (stabilisation + rate) * trial * test
    else:
        (u, mu), (v, w) = pair.TnT()
        form = kappa * grad(u) * grad(v) + stabilisation * u * v - mu * v - u * w - grad(mu) * grad(w) / rate
    return ng.BilinearForm(form * dx, symmetric=True).Assemble().mat.Inverse(inverse="sparsecholesky")


def extrapolate(ratio: float) -> None:
    for guess, field, old in zip(guesses, fields, olds):
        guess.vec.data = (1 + ratio) * field.vec - ratio * old
    if case != "2c":
        potential.vec.data += poisson * (0.09 * mass * c.vec - laplace * potential.vec)


olds, both, right = [own.vec.Copy() for own in fields], ng.GridFunction(pair), ng.GridFunction(pair)
now, last, dt, solvers, known = 0.0, float("inf"), longest / 32, {}, None
with ng.TaskManager():
    for stop in stops:
        while now < stop - dt / 2:
            if dt < longest and now > 200 * dt and round(now / dt) % 2 == 0:
                dt *= 2
            ratio = dt / last
            leading = (1 + 2 * ratio) / (1 + ratio)
            memory, rate = ratio**2 / (1 + ratio) / leading, leading / (5 * dt)
            if rate != known:
                solvers, known = {own: solver(rate, own, own < 16) for own in set(stabilisations)}, rate
            extrapolate(ratio)
            for field, old, force, stabilisation in zip(fields, olds, forces, stabilisations):
                history = (mass * ((1 + memory) * field.vec - memory * old)).Evaluate()
                old.data = field.vec
                if field is fields[0]:
                    right.components[0].vec.data, right.components[1].vec.data = -force.Assemble().vec, -history
                    both.vec.data = solvers[stabilisation] * right.vec
                    field.vec.data = both.components[0].vec
                else:
                    field.vec.data = solvers[stabilisation] * (rate * history - force.Assemble().vec).Evaluate()
            now, last = now + dt, dt
        extrapolate(0)
        energy = ng.Integrate(reported + sum(kappa / 2 * grad(own) ** 2 for own in fields), mesh, order=14)
        print(f"t={now:g} F={energy:.3f}", flush=True)
