"""Reference values of PFHub 5b, on curved Taylor-Hood elements. Gravity only adds 0.1 (6 - y) to the pressure."""

import ngsolve as ng
from netgen.occ import OCCGeometry, WorkPlane, X

channel = WorkPlane().Rectangle(30, 6).Face()
channel.edges.name = "wall"
channel.edges.Min(X).name = "inlet"
channel.edges.Max(X).name = "outlet"
obstacle = WorkPlane().MoveTo(7, 2.5).Rotate(90).Ellipse(1.5, 1).Face()
obstacle.edges.name = "wall"
for size in (0.5, 0.25):
    mesh = ng.Mesh(OCCGeometry(channel - obstacle, dim=2).GenerateMesh(maxh=size))
    mesh.Curve(4)
    space = ng.VectorH1(mesh, order=4, dirichlet="wall|inlet") * ng.H1(mesh, order=3)
    (v, p), (w, q) = space.TnT()
    # The last term lets the factorisation do without pivots.
    stokes = ng.InnerProduct(ng.grad(v), ng.grad(w)) - p * ng.div(w) - q * ng.div(v) - 1e-9 * p * q
    matrix = ng.BilinearForm(stokes * ng.dx).Assemble().mat
    flow = ng.GridFunction(space)
    velocity, pressure = flow.components
    velocity.Set((0.009 - 0.001 * (ng.y - 3) ** 2, 0), definedon=mesh.Boundaries("inlet"))
    flow.vec.data -= matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky") * (matrix * flow.vec)
    print(f"size={size} p(1, 6)={pressure(mesh(1, 6)):.6g}", end=" ")
    print(f"vx(7, 5)={velocity(mesh(7, 5))[0]:.6g} vx(7, 0.5)={velocity(mesh(7, 0.5))[0]:.6g}")
