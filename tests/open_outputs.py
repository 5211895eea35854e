"""Opens a run's field files with the real VTK and NumPy readers. The argument is the gtransnet binary.

The filters are those behind ParaView's Clip and Contour. Every run starts from u = x + 2y, so the contours of its first
snapshot are known planes.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import pi
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkDataSet, vtkImageData
from vtkmodules.vtkFiltersCore import vtkContourFilter
from vtkmodules.vtkFiltersGeneral import vtkTableBasedClipDataSet
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

CASE = """
domain = {{ {domain} }}
model = {{ epsilon = 0.1, potential = "u^2 / 2" }}
initial = {{ u = "x + 2 * y" }}
time = {{ end = 1e-6, step = 1e-6 }}
output = {{ frames = 0 }}
"""

# The contour of u that is measured. It passes through the origin.
LEVEL = 0.0


@dataclass
class Shape:
    """A domain with what is known of it in closed form."""

    name: str
    keys: str
    measure: float
    # The length or area of its section by the plane x + 2y = 0.
    section: float
    # The distance of each point from its wall.
    distance: Callable[[np.ndarray], np.ndarray]
    # How many cells the drawn wall may lie from that.
    wall_tolerance: float = 0.1


def radii(points: np.ndarray, axes: int) -> np.ndarray:
    return np.linalg.norm(points[:, :axes], axis=1)


SHAPES = [
    Shape("disk", 'shape = "ball", center = [0, 0], radius = 1', pi, 2, lambda p: radii(p, 2) - 1),
    Shape("ball", 'shape = "ball", center = [0, 0, 0], radius = 1', 4 * pi / 3, pi, lambda p: radii(p, 3) - 1),
    Shape(
        "torus",
        'shape = "implicit", inside = "(hypot(x, y) - 1)^2 + z^2 - 0.45^2", '
        "min = [-1.5, -1.5, -0.5], max = [1.5, 1.5, 0.5]",
        2 * pi**2 * 0.45**2,
        2 * pi * 0.45**2,
        lambda p: np.hypot(radii(p, 2) - 1, p[:, 2]) - 0.45,
    ),
    # The faces of the box are walls too, and the grid has them exactly.
    Shape(
        "block with a bore",
        'shape = "implicit", inside = "0.4 - hypot(x, y)", min = [-1, -1, 0], max = [1, 1, 0.5]',
        0.5 * (4 - pi * 0.4**2),
        0.5 * (5**0.5 - 0.8),
        lambda p: radii(p, 2) - 0.4,
    ),
    # Facets err most on many small holes. Five of these lie on the plane, and the next are 0.2 / √5 from it.
    Shape(
        "plate with 100 holes",
        'shape = "implicit", inside = "0.05 - hypot(mod(x + 0.1, 0.2) - 0.1, mod(y + 0.1, 0.2) - 0.1)", '
        "min = [-0.9, -0.9], max = [1.1, 1.1]",
        4 - 100 * pi * 0.05**2,
        5**0.5 - 5 * 0.1,
        lambda p: radii((p + 0.1) % 0.2 - 0.1, 2) - 0.05,
    ),
    Shape(
        "cube with 8 voids",
        'shape = "implicit", min = [-0.5, -0.5, -0.5], max = [1.5, 1.5, 1.5], '
        'inside = "0.3 - hypot(x - round(x), y - round(y), z - round(z))"',
        8 * (1 - 4 * pi / 3 * 0.3**3),
        2 * 0.75 * 5**0.5 - 2 * pi * 0.3**2,
        lambda p: radii(p - p.round(), 3) - 0.3,
    ),
    # The grid bevels the sharp edges.
    Shape(
        "octahedron from STL",
        'shape = "surface", file = "octahedron.stl"',
        4 / 3,
        2 * 5**0.5 / 3,
        lambda p: (abs(p).sum(axis=1) - 1) / 3**0.5,
        wall_tolerance=0.5,
    ),
    # The voxels give the sphere only to a part of their own size.
    Shape(
        "ball from voxels",
        'shape = "image", file = "ball.npy", spacing = 0.05, origin = [-1.1, -1.1, -1.1]',
        4 * pi / 3,
        pi,
        lambda p: radii(p, 3) - 1,
        wall_tolerance=0.5,
    ),
]


def write_shape_files(folder: Path) -> None:
    centres = 0.05 * (np.indices([44] * 3) + 0.5) - 1.1
    np.save(folder / "ball.npy", np.linalg.norm(centres, axis=0) < 1)
    facets = ""
    for signs in product([-1, 1], repeat=3):
        corners = np.diag(signs)[:: np.prod(signs)]
        vertices = "".join(f"vertex {x} {y} {z}\n" for x, y, z in corners)
        facets += f"facet normal 0 0 0\nouter loop\n{vertices}endloop\nendfacet\n"
    (folder / "octahedron.stl").write_text(f"solid octahedron\n{facets}endsolid octahedron\n")


def read_series(index: Path) -> list[vtkImageData]:
    listed = ElementTree.parse(index).findall(".//DataSet")
    assert [float(entry.attrib["timestep"]) for entry in listed] == [0, 1e-6]
    images = []
    for entry in listed:
        reader = vtkXMLImageDataReader()
        reader.SetFileName(str(index.parent / entry.attrib["file"]))
        reader.Update()
        images.append(reader.GetOutput())
    return images


def values(data: vtkDataSet, name: str) -> np.ndarray:
    return vtk_to_numpy(data.GetPointData().GetArray(name))


def points_of(data: vtkDataSet) -> np.ndarray:
    return np.array([data.GetPoint(index) for index in range(data.GetNumberOfPoints())])


def clipped_at_wall(data: vtkDataSet) -> vtkDataSet:
    clip = vtkTableBasedClipDataSet()
    clip.SetInputData(data)
    clip.SetInputArrayToProcess(0, 0, 0, vtkDataObject.FIELD_ASSOCIATION_POINTS, "wall")
    clip.SetValue(0)
    clip.InsideOutOn()
    clip.Update()
    return clip.GetOutput()


def contour(data: vtkDataSet, name: str, level: float) -> vtkDataSet:
    contours = vtkContourFilter()
    contours.SetInputData(data)
    contours.SetInputArrayToProcess(0, 0, 0, vtkDataObject.FIELD_ASSOCIATION_POINTS, name)
    contours.SetValue(0, level)
    contours.Update()
    return contours.GetOutput()


def measure(data: vtkDataSet) -> float:
    """The length, area or volume, as ParaView's Integrate Variables gives it."""
    integral = vtkIntegrateAttributes()
    integral.SetInputData(data)
    integral.Update()
    sums = integral.GetOutput().GetCellData()
    return next(sums.GetArray(name) for name in ["Volume", "Area", "Length"] if sums.HasArray(name)).GetValue(0)


def check_masked(run: Path) -> None:
    """`u.pvd` and the NumPy files hold the same values, and nothing outside the unit ball."""
    image = read_series(run / "u.pvd")[0]
    points, u = points_of(image), values(image, "u")
    visible = np.array([bool(image.IsPointVisible(index)) for index in range(len(points))])
    clear_of_wall = abs(radii(points, 3) - 1) > 1e-8
    assert np.array_equal(visible[clear_of_wall], radii(points, 3)[clear_of_wall] < 1)
    assert np.allclose(u[visible], points[visible, 0] + 2 * points[visible, 1], atol=0.01)
    stored = np.load(run / "u_0000.npy").ravel(order="F")
    assert np.array_equal(stored, u, equal_nan=True) and np.array_equal(np.isnan(u), ~visible)


def check_extended(run: Path, shape: Shape) -> None:
    """`extended.pvd` clips to the domain, and its contours are clean."""
    series = read_series(run / "extended.pvd")
    for extended, masked in zip(series, read_series(run / "u.pvd"), strict=True):
        inside = ~np.isnan(values(masked, "u"))
        assert np.array_equal(values(extended, "wall") < 0, inside)
        for name in ["u", "mu"]:
            assert np.isfinite(values(extended, name)).all()
            assert np.array_equal(values(extended, name)[inside], values(masked, name)[inside].astype(np.float32))
        assert np.isfinite(points_of(contour(extended, "u", LEVEL))).all()

    image = series[0]
    cell = max(image.GetSpacing())
    body = clipped_at_wall(image)
    measure_error = measure(body) / shape.measure - 1
    wall_error = abs(shape.distance(points_of(contour(image, "wall", 0)))).max() / cell
    section = contour(body, "u", LEVEL)
    section_error = measure(section) / shape.section - 1
    plane_error = abs(points_of(section) @ [1, 2, 0] - LEVEL).max() / 5**0.5 / cell
    print(
        f"{shape.name}: measure {measure_error:+.2%}, section {section_error:+.2%}, "
        f"wall within {wall_error:.3f} cells, contour within {plane_error:.3f} cells"
    )
    assert abs(measure_error) < 0.01 and abs(section_error) < 0.01
    assert wall_error < shape.wall_tolerance and plane_error < 0.1


def check_vectors(binary: Path) -> None:
    """A disk that turns carries its fluid round as a rigid body, and ParaView sees one vector."""
    case = """
    domain = { shape = "ball", center = [0, 0], radius = 1 }
    flow = { viscosity = 1 }
    wall = [{ velocity = ["-y", "x"] }]
    time = { end = 1e-6 }
    output = { frames = 0 }
    """
    with tempfile.TemporaryDirectory() as scratch:
        (Path(scratch) / "case.toml").write_text(case)
        subprocess.run([binary, "run", "case.toml", "--out", "run"], cwd=scratch, check=True, stdout=subprocess.PIPE)
        image = read_series(Path(scratch) / "run" / "fields.pvd")[1]
    points = points_of(image)
    inside = radii(points, 2) < 0.999
    assert np.allclose(values(image, "velocity")[inside], np.cross([0, 0, 1], points[inside]), atol=2e-3)


def main(binary: Path) -> None:
    check_vectors(binary)
    for shape in SHAPES:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            write_shape_files(folder)
            (folder / "case.toml").write_text(CASE.format(domain=shape.keys))
            subprocess.run([binary, "run", "case.toml", "--out", "run"], cwd=folder, check=True, stdout=subprocess.PIPE)
            if shape.name in ["disk", "ball"]:
                check_masked(folder / "run")
            check_extended(folder / "run", shape)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
