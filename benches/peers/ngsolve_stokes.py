"""Creeping flow through the sieve under a unit fall of pressure, on curved Taylor-Hood elements.

Arguments: the order and the mesh size.
"""
import sys

import ngsolve as ng
from netgen.geom2d import SplineGeometry

order, size = int(sys.argv[1]), float(sys.argv[2])
geometry = SplineGeometry()
geometry.AddRectangle((0, 0), (320, 320), bcs=["wall", "outlet", "wall", "inlet"])
for i in range(64):
    geometry.AddCircle((20 + 40 * (i % 8), 20 + 40 * (i // 8)), 11, leftdomain=0, rightdomain=1, bc="wall")
with ng.TaskManager():
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=size, curvaturesafety=1))
    mesh.Curve(order)
    space = ng.VectorH1(mesh, order=order, dirichlet="wall") * ng.H1(mesh, order=order - 1)
    (v, p), (w, q) = space.TnT()
    # The last term lets the factorisation do without pivots.
    stokes = ng.InnerProduct(ng.grad(v), ng.grad(w)) - p * ng.div(w) - q * ng.div(v) - 1e-10 * p * q
    matrix = ng.BilinearForm(stokes * ng.dx, symmetric=True).Assemble().mat
    load = ng.LinearForm(w[0] * ng.ds("inlet")).Assemble().vec
    flow = ng.GridFunction(space)
    flow.vec.data = matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky") * load
print(f"flow={ng.InnerProduct(load, flow.vec):.6g}")
